# For the folder that `flowcomp freeze` prepares; see docs/reference/frozen.md.
include("$(PORT_DIR)/boards/PYBD_SF2/manifest.py")  # the stock manifest of the SF6 too
include("modules/manifest.py")
