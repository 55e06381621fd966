# For the folder that `flowcomp freeze` prepares; see docs/frozen.md.
include("modules/manifest.py")
