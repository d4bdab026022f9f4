/* Arm's MPS2 board with a Cortex-M3 (AN385), as QEMU has it, and a simulated room for it to heat. */

#include <stdint.h>
#include <string.h>

#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define UART_DATA REGISTER(0x40004000)
#define UART_STATE REGISTER(0x40004004)
#define UART_CONTROL REGISTER(0x40004008)
#define UART_DIVIDER REGISTER(0x40004010)
#define LEDS REGISTER(0x40028000)
#define RESET_CONTROL REGISTER(0xE000ED0C)

enum { SEND_IS_FULL = 1, RECEIVE_IS_FULL = 2 };
enum { ENABLE_SEND = 1, ENABLE_RECEIVE = 2 };
enum { CLOCK_HZ = 25000000, BAUD = 115200 };
enum { REQUEST_RESET = 0x05FA0004 };

char serial_read(void) {
    while (!(UART_STATE & RECEIVE_IS_FULL)) {}
    return (char)UART_DATA;
}

void serial_write(char byte) {
    while (UART_STATE & SEND_IS_FULL) {}
    UART_DATA = (unsigned char)byte;
}

void led_set(bool is_on) {
    LEDS = is_on;
}

/* The LED stands for a heater. Between two readings the room warms if it is on, and cools if not. */
int sensor_read(void) {
    static int temperature = 190;
    temperature += LEDS & 1 ? 8 : -5;
    return temperature;
}

void board_reboot(void) {
    RESET_CONTROL = REQUEST_RESET;
    for (;;) {}
}

/* Start-up. These symbols are from board.ld. */

extern char stack_top[], data_source[], data_start[], data_end[], bss_end[];

int main(void);

void reset(void) {
    memcpy(data_start, data_source, data_end - data_start);
    memset(data_end, 0, bss_end - data_end);
    UART_DIVIDER = CLOCK_HZ / BAUD;
    UART_CONTROL = ENABLE_SEND | ENABLE_RECEIVE;
    main();
    board_reboot();
}

__attribute__((section(".vectors"), used)) static const struct {
    char *stack;
    void (*on_reset)(void), (*on_nmi)(void), (*on_fault)(void);
} vectors = {stack_top, reset, board_reboot, board_reboot};
