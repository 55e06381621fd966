# For the folder that `flowcomp freeze` prepares; see docs/reference/frozen.md.
include("$(PORT_DIR)/boards/NUCLEO_H743ZI/manifest.py")  # the stock manifest of the ZI2 too
include("modules/manifest.py")
