# A MicroPython port for QEMU's MPS2 AN500, built outside MicroPython's tree:
#   make MICROPYTHON=/path/to/micropython
# flowcomp_tools.simulation.emulator_build does that in the user's cache folder.

include $(MICROPYTHON)/py/mkenv.mk

CROSS_COMPILE = arm-none-eabi-
MICROPY_ROM_TEXT_COMPRESSION = 1
MICROPY_VFS_FAT = 1
MICROPY_VFS_LFS2 = 1

include $(TOP)/py/py.mk
include $(TOP)/extmod/extmod.mk

CPU = -mthumb -mcpu=cortex-m7 -mfpu=fpv5-d16 -mfloat-abi=hard
CFLAGS += $(CPU) -I. -I$(TOP) -I$(BUILD) -std=gnu99 -Wall -Os -DNDEBUG -ffunction-sections -fdata-sections

SRC_C = main.c hal.c modmps2.c $(addprefix shared/, libc/string0.c readline/readline.c timeutils/timeutils.c \
	$(addprefix runtime/, gchelper_native.c interrupt_char.c pyexec.c stdout_helpers.c sys_stdio_mphal.c))
SRC_QSTR += $(SRC_C)
SRC_MATH = $(SRC_LIB_LIBM_DBL_C) $(SRC_LIB_LIBM_DBL_SQRT_HW_C)
OBJ = $(PY_O) $(addprefix $(BUILD)/, $(SRC_C:.c=.o) $(SRC_MATH:.c=.o) shared/runtime/gchelper_thumb2.o)

all: $(BUILD)/micropython.elf

$(BUILD)/micropython.elf: $(OBJ) link.ld
	$(CC) $(CPU) -nostdlib -T link.ld -Wl,--gc-sections -o $@ $(OBJ) -lgcc

$(BUILD)/main.o: mount.py

include $(TOP)/py/mkrules.mk
