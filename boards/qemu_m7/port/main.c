// From reset to the REPL, in stm32's order: mount /flash, boot.py, main.py.

#include <string.h>

#include "py/compile.h"
#include "py/gc.h"
#include "py/mphal.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "shared/readline/readline.h"
#include "shared/runtime/gchelper.h"
#include "shared/runtime/pyexec.h"

#define STACK_LIMIT (15 * 1024) // what a Nucleo H743 allows
#define FPU_ACCESS (*(volatile uint32_t *)0xE000ED88)

extern char bss_start[], bss_end[], stack_top[];
extern const char mount_py[];
__asm(".pushsection .rodata\nmount_py: .incbin \"mount.py\"\n.byte 0\n.popsection");

// The host says how much of it to use; see boards/qemu_m7/layout.py.
#define HEAP_BYTES (*(volatile uint32_t *)(KEPT_RAM + 20))
static uint32_t heap[1024 * 1024 / sizeof(uint32_t)];

static void mount(void) {
    nlr_buf_t caught;
    if (nlr_push(&caught) == 0) {
        mp_obj_dict_t *names = MP_OBJ_TO_PTR(mp_obj_new_dict(0));
        mp_lexer_t *source = mp_lexer_new_from_str_len(MP_QSTR_mount, mount_py, strlen(mount_py), 0);
        mp_parse_compile_execute(source, MP_PARSE_FILE_INPUT, names, names);
        nlr_pop();
    } else {
        mp_obj_print_exception(&mp_plat_print, MP_OBJ_FROM_PTR(caught.ret_val));
    }
}

static void run_until_soft_reset(void) {
    mount();
    pyexec_file_if_exists("boot.py");
    if (pyexec_mode_kind == PYEXEC_MODE_FRIENDLY_REPL && pyexec_file_if_exists("main.py") & PYEXEC_FORCED_EXIT) {
        return;
    }
    while (!(pyexec_mode_kind == PYEXEC_MODE_RAW_REPL ? pyexec_raw_repl() : pyexec_friendly_repl())) {
    }
}

__attribute__((noinline)) static void run(void) {
    mp_stack_set_top(stack_top);
    mp_stack_set_limit(STACK_LIMIT);
    for (;;) {
        gc_init(heap, (char *)heap + MIN(HEAP_BYTES, sizeof(heap)));
        mp_init();
        readline_init0();
        run_until_soft_reset();
        mp_printf(&mp_plat_print, "MPY: soft reboot\n");
        gc_sweep_all();
        mp_deinit();
    }
}

// QEMU loads .data afresh at every reset.
void on_reset(void) {
    FPU_ACCESS |= 0xF << 20;
    __asm volatile ("dsb\nisb" ::: "memory");
    memset(bss_start, 0, bss_end - bss_start);
    mp_hal_set_interrupt_char(-1);
    hal_init();
    run();
}

static NORETURN void on_fault(void) {
    mp_printf(&mp_plat_print, "FATAL: processor fault\n");
    hal_reset(HARD_RESET);
}

void nlr_jump_fail(void *value) {
    on_fault();
}

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

__attribute__((section(".vectors"), used)) static const void *const vectors[] = {
    stack_top, on_reset, on_watchdog, [3 ... 14] = on_fault, on_tick, on_console_byte, on_fault, on_modbus_byte,
};
