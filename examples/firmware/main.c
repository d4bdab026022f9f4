/* A thermostat whose logic is a script, with a command line on the serial port. */

#include <string.h>

#include "board.h"
#include "thermostat.h"

/* All that the script ever allocates is in here. */
static char memory[96 * 1024];

static const pt_limits limits = {
    .stack_bytes = 14 * 1024, /* Of the 16 KB in board.ld. The rest is for this file's functions. */
    .cycles = 1000000,        /* So that an endless loop ends only its own command. */
};

/* The words that the firmware gives the script. */

static pt_status temperature(pt_vm *vm, void *data) {
    (void)data;
    return pt_push_int(vm, sensor_read());
}

static pt_status led(pt_vm *vm, void *data) {
    (void)data;
    bool is_on;
    pt_status status = pt_get_bool(vm, 0, &is_on);
    if (status == PT_OK) led_set(is_on);
    return status;
}

static pt_status reboot(pt_vm *vm, void *data) {
    (void)vm, (void)data;
    board_reboot();
    return PT_OK;
}

/* The serial port. */

static bool is_mid_line;

static void write_bytes(void *data, int stream, const char *bytes, size_t length) {
    (void)data, (void)stream;
    for (size_t index = 0; index < length; index++) {
        is_mid_line = bytes[index] != '\n';
        if (!is_mid_line) serial_write('\r');
        serial_write(bytes[index]);
    }
}

static void write_text(const char *text) {
    write_bytes(NULL, 1, text, strlen(text));
}

static void end_line(void) {
    if (is_mid_line) write_text("\n");
}

/* Echoes what is typed, and gives its length. What does not fit is neither echoed nor kept. */
static size_t read_line(char *line, size_t capacity) {
    for (size_t length = 0;;) {
        char byte = serial_read();
        if (byte == '\r' || byte == '\n') return length;
        if (byte == '\b' || byte == '\x7f') {
            if (length > 0) length--, write_text("\b \b");
        } else if (length < capacity) {
            line[length++] = byte;
            serial_write(byte);
        }
    }
}

/* Shows the error if there was one, and tells whether all went well. */
static bool check(pt_vm *vm, pt_status status) {
    if (status != PT_OK) {
        end_line();
        write_text("error: ");
        write_text(pt_last_error(vm)->message);
    }
    end_line();
    return status == PT_OK;
}

static pt_status run_command(pt_vm *vm, const char *line, size_t length) {
    pt_status status = pt_get_global(vm, "command");
    if (status != PT_OK) return status;
    status = pt_push_bytes(vm, line, length);
    if (status == PT_OK) return pt_call(vm, 1);
    pt_pop(vm, 1);
    return status;
}

int main(void) {
    pt_vm *vm = thermostat_new_in(memory, sizeof memory, &limits);
    if (!vm) {
        write_text("error: too little memory for the script\n");
        return 1;
    }
    bool is_ready = check(vm, pt_set_output(vm, write_bytes, NULL))
        && check(vm, pt_define(vm, "temperature", 0, temperature, NULL))
        && check(vm, pt_define(vm, "led", 1, led, NULL))
        && check(vm, pt_define(vm, "reboot", 0, reboot, NULL))
        && check(vm, pt_run(vm));
    while (is_ready) {
        static char line[160];
        write_text("> ");
        size_t length = read_line(line, sizeof line);
        end_line();
        check(vm, run_command(vm, line, length));
    }
    return 1;
}
