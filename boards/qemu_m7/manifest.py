# For the folder that `flowcomp freeze` prepares; see docs/reference/frozen.md.
include("modules/manifest.py")
