# Times calls between C and scripts beside Lua 5.4 (Debian: liblua5.4-dev). Both are linked statically.

CARGO_TARGET_DIR ?= $(abspath ../../target)
OUT = $(CARGO_TARGET_DIR)/release/embedding-bench
BUILD = $(CC) -O2 -std=c99 -Wall calls.c -I../../examples/c $$(pkg-config --cflags lua5.4)
LIBRARIES = -l:liblua5.4.a -lpthread -ldl -lm -Wl,--gc-sections

.PHONY: run

run:
	$(MAKE) -s -C ../../capi install PROFILE=release PREFIX=$(OUT) CARGO_TARGET_DIR=$(CARGO_TARGET_DIR)
	$(CARGO_TARGET_DIR)/release/pintail build calls.dl --emit lib -o $(OUT)/libcalls.a
	$(BUILD) -I$(OUT)/include $(OUT)/lib/libpintail.a $(LIBRARIES) -o $(OUT)/jit
	$(BUILD) -DCOMPILED -I$(OUT) $(OUT)/libcalls.a $(LIBRARIES) -o $(OUT)/compiled
	$(OUT)/jit; jit=$$?; $(OUT)/compiled && exit $$jit
