/* All that the firmware needs of its hardware. To move to another board, rewrite board.c and board.ld. */

#include <stdbool.h>

/* Waits for a byte from the serial port. */
char serial_read(void);
void serial_write(char byte);

void led_set(bool is_on);

/* In tenths of a degree Celsius. */
int sensor_read(void);

void board_reboot(void);
