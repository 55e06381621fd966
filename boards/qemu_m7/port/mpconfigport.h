// MicroPython's own QEMU port sets the language level, the same as stm32's, and the emitters.
#include "ports/qemu/mpconfigport.h"

#define MICROPY_HW_BOARD_NAME "mps2-an500"
#define MICROPY_HW_MCU_NAME "Cortex-M7"

#undef MICROPY_FLOAT_IMPL
#define MICROPY_FLOAT_IMPL (MICROPY_FLOAT_IMPL_DOUBLE)
#undef MICROPY_PY_TIME
#define MICROPY_PY_TIME (1)
#undef MICROPY_PY_MACHINE_INCLUDEFILE
#define MICROPY_PY_MACHINE_INCLUDEFILE "machine.h"

#define MICROPY_PY_MACHINE_WDT (1)
#define MICROPY_PY_MACHINE_WDT_INCLUDEFILE "machine_wdt.h"
#define MICROPY_PY_OS_SYNC (1)
#define MICROPY_USE_INTERNAL_ERRNO (1)

// FAT as on stm32, so that a deployment can be tried on either file system.
#define MICROPY_FATFS_ENABLE_LFN (2)
#define MICROPY_FATFS_LFN_CODE_PAGE 437
#define MICROPY_FATFS_RPATH (2)
#define MICROPY_FATFS_NORTC (1)
