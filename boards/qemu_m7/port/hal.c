// Clocks, two UARTs and the watchdog of the MPS2 AN500, as QEMU models them.

#include "py/mphal.h"
#include "py/runtime.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define SYSTICK_CONTROL REGISTER(0xE000E010)
#define SYSTICK_RELOAD REGISTER(0xE000E014)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define RESET_CONTROL REGISTER(0xE000ED0C)
#define WATCHDOG_LOAD REGISTER(0x40008000)
#define WATCHDOG_VALUE REGISTER(0x40008004)
#define WATCHDOG_CONTROL REGISTER(0x40008008)
#define COUNTER REGISTER(0x40028018)
#define COUNTER_PRESCALE REGISTER(0x4002801C)
#define CLOCK_KHZ 25000

// RAM that nothing else uses: zero at power-up, and untouched by a reset.
#define LAST_RESET REGISTER(0x20000000)

// Set by the host; see boards/qemu_m7/layout.py.
#define FIRST_TICKS_US REGISTER(KEPT_RAM)
#define FIRST_TICKS_MS REGISTER(KEPT_RAM + 4)

// Time

static volatile uint32_t whole_ms, counter_at_whole_ms;

// QEMU drops ticks when the host is busy, so milliseconds too come from the counter.
void on_tick(void) {
    uint32_t passed = (COUNTER - counter_at_whole_ms) / 1000;
    whole_ms += passed;
    counter_at_whole_ms += passed * 1000;
}

mp_uint_t mp_hal_ticks_ms(void) {
    __asm volatile ("cpsid i" ::: "memory");
    on_tick();
    __asm volatile ("cpsie i" ::: "memory");
    return FIRST_TICKS_MS + whole_ms;
}

mp_uint_t mp_hal_ticks_us(void) {
    return FIRST_TICKS_US + COUNTER;
}

mp_uint_t mp_hal_ticks_cpu(void) {
    return COUNTER;
}

void hal_sleep(void) {
    mp_handle_pending(true);
    __asm volatile ("wfi");
}

void mp_hal_delay_us(mp_uint_t us) {
    for (uint32_t start = COUNTER; COUNTER - start < us;) {
    }
}

void mp_hal_delay_ms(mp_uint_t ms) {
    for (uint32_t start = mp_hal_ticks_ms(); mp_hal_ticks_ms() - start < ms;) {
        hal_sleep();
    }
}

// Semihosting's SYS_TIME stands in for a clock with a battery.
uint32_t hal_host_time(void) {
    register uint32_t r0 __asm("r0") = 0x11;
    register uint32_t r1 __asm("r1") = 0;
    __asm volatile ("bkpt 0xAB" : "+r" (r0) : "r" (r1) : "memory");
    return r0;
}

// littlefs stamps its files with this.
uint64_t mp_hal_time_ns(void) {
    return 0;
}

// Resets

void hal_reset(int cause) {
    LAST_RESET = cause;
    RESET_CONTROL = 0x05FA0004;
    for (;;) {
    }
}

int hal_reset_cause(void) {
    return LAST_RESET ? LAST_RESET : POWER_RESET;
}

// An STM32's watchdog counts 12 bits down, in steps of 1/8 ms to 8 ms. A new timeout changes the step at
// once, and leaves the count where it is: at its top, if the watchdog was not running.
static uint32_t watchdog_step, watchdog_reload;

void hal_start_watchdog(uint32_t timeout_ms) {
    uint32_t count = watchdog_step ? WATCHDOG_VALUE / watchdog_step + 1 : 4096;
    int halvings = 0;
    while (timeout_ms >> halvings >= 512) {
        halvings++;
    }
    watchdog_step = CLOCK_KHZ / 8 << halvings;
    watchdog_reload = (timeout_ms >> halvings) * 8;
    WATCHDOG_LOAD = count * watchdog_step;
    WATCHDOG_CONTROL = 3; // an NMI when it runs out, and a reset if even that is not served
}

void hal_feed_watchdog(void) {
    WATCHDOG_LOAD = watchdog_reload * watchdog_step;
}

void on_watchdog(void) {
    hal_reset(WATCHDOG_RESET);
}

// UARTs

typedef volatile struct {
    uint32_t data, state, control, interrupts, divider;
} uart_t;

enum { TX_FULL = 1, RX_FULL = 2, RX_INTERRUPT = 2, TX_RX_AND_RX_INTERRUPT_ON = 11 };
#define UART(port) ((uart_t *)(0x40004000 + 0x1000 * (port)))
#define RING_SIZE 1024
#define STALL_US 1000000

static volatile struct {
    uint8_t bytes[RING_SIZE];
    uint32_t put, got;
    bool stalled;
} lines[2];

static void on_byte(int port) {
    UART(port)->interrupts = RX_INTERRUPT;
    while (UART(port)->state & RX_FULL) {
        uint8_t byte = UART(port)->data;
        if (port == CONSOLE && byte == mp_interrupt_char) {
            lines[port].got = lines[port].put; // as stm32's USB console drops what was typed ahead
            mp_sched_keyboard_interrupt();
        } else if (lines[port].put - lines[port].got < RING_SIZE) {
            lines[port].bytes[lines[port].put++ % RING_SIZE] = byte;
        }
    }
}

void on_console_byte(void) {
    on_byte(CONSOLE);
}

void on_modbus_byte(void) {
    on_byte(MODBUS);
}

int hal_receive(int port) {
    return lines[port].got == lines[port].put ? -1 : lines[port].bytes[lines[port].got++ % RING_SIZE];
}

// A pty that nobody reads fills up. A wire does not, so from then on bytes are dropped.
void hal_send(int port, const char *data, size_t length) {
    while (length--) {
        for (uint32_t start = COUNTER; UART(port)->state & TX_FULL;) {
            if (lines[port].stalled || COUNTER - start > STALL_US) {
                lines[port].stalled = true;
                return;
            }
        }
        lines[port].stalled = false;
        UART(port)->data = *data++;
    }
}

int mp_hal_stdin_rx_chr(void) {
    int byte;
    while ((byte = hal_receive(CONSOLE)) < 0) {
        hal_sleep();
    }
    return byte;
}

mp_uint_t mp_hal_stdout_tx_strn(const char *data, size_t length) {
    hal_send(CONSOLE, data, length);
    return length;
}

uintptr_t mp_hal_stdio_poll(uintptr_t flags) {
    return 0;
}

void hal_init(void) {
    COUNTER_PRESCALE = CLOCK_KHZ / 1000 - 1;
    COUNTER = 0;
    SYSTICK_RELOAD = CLOCK_KHZ - 1;
    SYSTICK_CONTROL = 7;
    for (int port = CONSOLE; port <= MODBUS; port++) {
        UART(port)->divider = 16;
        UART(port)->control = TX_RX_AND_RX_INTERRUPT_ON;
        (void)UART(port)->data; // makes QEMU look at the pty again
        NVIC_ENABLE = 1 << (2 * port);
    }
}
