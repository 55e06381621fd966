"""Figures from MicroPython 1.29's ports/stm32/boards (pins.csv, mpconfigboard.h and the tables of
alternate functions) and from ST's device header stm32h743xx.h. The watchdog's range is the datasheets'.
"""

# Both processors have these at the same places.
BASES = {
    "TIM1": 0x40010000,
    "TIM2": 0x40000000,
    "TIM3": 0x40000400,
    "TIM4": 0x40000800,
    "TIM5": 0x40000C00,
    "TIM6": 0x40001000,
    "TIM7": 0x40001400,
    "TIM8": 0x40010400,
    "TIM12": 0x40001800,
    "TIM15": 0x40014000,
    "USART2": 0x40004400,
    "UART7": 0x40007800,
    "UART8": 0x40007C00,
}
CR2, SMCR, DIER, SR, CCMR1, CCMR2, CCER, CNT, CCR1 = 0x04, 0x08, 0x0C, 0x10, 0x18, 0x1C, 0x20, 0x24, 0x34
USART_CR1, USART_CR3, USART_ISR, USART_TDR, USART_PRESC = 0x00, 0x08, 0x1C, 0x28, 0x2C
TIM2_TRIGGERS = (1, 8, 3, 4)  # the timers on ITR0 to ITR3

# (pin, alternate function): (timer, channel), for the pins that have a signal on them.
_CHANNELS = {
    ("PA0", 1): (2, 1),
    ("PA0", 2): (5, 1),
    ("PA3", 1): (2, 4),
    ("PA3", 2): (5, 4),
    ("PA5", 1): (2, 1),
    ("PA6", 2): (3, 1),
    ("PA9", 1): (1, 2),
    ("PB4", 2): (3, 1),
    ("PB10", 1): (2, 3),
    ("PB11", 1): (2, 4),
    ("PC6", 2): (3, 1),
    ("PC6", 3): (8, 1),
    ("PD12", 2): (4, 1),
    ("PE9", 1): (1, 1),
}
USART2_DE = (("PA1", 7), ("PD4", 7))

BOARDS = {
    "nucleo_h743zi2": {
        "machine": "NUCLEO_H743ZI2 with STM32H743",
        "pins": "A0 A1 A2 A3 A4 A5 A6 A7 A9 A10 A11 A12 A15 B0 B1 B2 B3 B4 B5 B6 B7 B8 B9 B10 B11 B12 B13 "
        "B14 B15 C0 C1 C2 C3 C4 C5 C6 C7 C8 C9 C10 C11 C12 C13 D0 D1 D2 D3 D4 D5 D6 D7 D8 D9 D10 D11 D12 "
        "D13 D14 D15 E0 E1 E2 E3 E4 E5 E6 E7 E8 E9 E10 E11 E12 E13 E14 E15 F0 F1 F2 F3 F4 F5 F6 F7 F8 F9 "
        "F10 F14 F15 G0 G1 G2 G3 G6 G7 G11 G12 G13 G14",
        # Ethernet, USB, the console, the SD card, the LEDs and the button.
        "taken": "A1 A2 A7 B13 C1 C4 C5 G11 G13 A9 A10 A11 A12 D10 G7 D8 D9 C8 C9 C10 C11 C12 D2 G2 "
        "B0 E1 B14 C13",
        "channels": _CHANNELS | {("PB15", 2): (12, 2), ("PE5", 4): (15, 1)},
        "timer_hertz": dict.fromkeys((1, 2, 3, 4, 5, 6, 7, 8, 12, 15), 200000000.0),
        "spi": {3: ["PB3", "PB5", "PB4"]},
        "uarts": {2: ["PD5", "PD6"], 7: ["PF7", "PF6"], 8: ["PE1", "PE0"]},
        "usart_hertz": 100e6,
        "usart_fifo": 16,
        "watchdog_hertz": (29400, 33600),
        "supply_pin": None,
    },
    "pybd_sf6": {
        "machine": "PYBD-SF6W with STM32F767IIK",
        # X1 to X12, Y1 to Y12, EN_3V3 and the W-bus pins that no part of the board uses.
        "pins": "A0 A1 A2 A3 A4 A5 A6 A7 B8 B9 C4 C5 A9 A10 B4 B5 B12 B13 C2 C3 B10 B11 B0 B1 F2 "
        "D0 D3 D8 E0 E1 E15 H2 H3 H6 H7",
        "taken": "",
        "channels": _CHANNELS,
        "timer_hertz": {1: 144e6, 8: 144e6} | dict.fromkeys((2, 3, 4, 5, 6, 7, 12), 72e6),
        "spi": {1: ["PA5", "PA7", "PA6"], 2: ["PB13", "PC3", "PC2"]},
        "uarts": {2: ["PA2", "PA3"], 7: ["PA15", "PF6"]},
        "usart_hertz": 36e6,
        "usart_fifo": 1,
        "watchdog_hertz": (17000, 47000),
        "supply_pin": "PF2",
    },
}
