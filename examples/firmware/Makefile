# `make run` starts the firmware in QEMU, with its serial port on this terminal. `make test` types session.in
# into it, and compares what comes back with session.out.

PINTAIL ?= pintail
OUT ?= build

CC = arm-none-eabi-gcc
CFLAGS = -mcpu=cortex-m3 -mthumb -Os -std=c99 -Wall -Wextra -Wpedantic -Werror
LDFLAGS = -nostdlib -T board.ld -Wl,--gc-sections,-z,noexecstack
LDLIBS = -lc_nano -lgcc
QEMU = qemu-system-arm -M mps2-an385 -display none -monitor none -serial stdio -no-reboot -kernel

.PHONY: run test size clean

$(OUT)/firmware.elf: main.c board.c board.h board.ld $(OUT)/libthermostat.a
	$(CC) $(CFLAGS) -I$(OUT) $(LDFLAGS) main.c board.c $(OUT)/libthermostat.a $(LDLIBS) -o $@

# This also writes thermostat.h.
$(OUT)/libthermostat.a: thermostat.il
	mkdir -p $(OUT)
	$(PINTAIL) build $< --target cortex-m3 --emit lib --count-cycles -o $@

run: $(OUT)/firmware.elf
	$(QEMU) $<

test: $(OUT)/firmware.elf
	$(QEMU) $< <session.in | tr -d '\r' | diff session.out -

size: $(OUT)/firmware.elf
	arm-none-eabi-size $<

clean:
	rm -rf $(OUT)
