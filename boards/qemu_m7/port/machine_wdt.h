// machine.WDT; extmod/machine_wdt.c includes it. As on stm32, it cannot be stopped, it runs on
// through a soft reset, and a new timeout of up to 32 s holds only from the next feed.

#include "py/mphal.h"

struct _machine_wdt_obj_t {
    mp_obj_base_t base;
};

static machine_wdt_obj_t watchdog = {{&machine_wdt_type}};

static machine_wdt_obj_t *mp_machine_wdt_make_new_instance(mp_int_t id, mp_int_t timeout_ms) {
    if (timeout_ms < 1 || timeout_ms > 32000) {
        mp_raise_ValueError(MP_ERROR_TEXT("timeout must be 1 to 32000 ms"));
    }
    hal_start_watchdog(timeout_ms);
    return &watchdog;
}

static void mp_machine_wdt_feed(machine_wdt_obj_t *self) {
    hal_feed_watchdog();
}
