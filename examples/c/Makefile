# `make test` builds Pintail and its C libraries, and then builds and runs the examples: plainly, with
# a collection at every chance, and under valgrind if that is installed. With PROFILE=dev, Pintail builds
# faster and runs slower.

PROFILE ?= release
CARGO_TARGET_DIR ?= $(abspath ../../target)
CFLAGS ?= -O2 -g -std=c99 -Wall -Wextra -Wpedantic -Werror

BUILT = $(CARGO_TARGET_DIR)/$(patsubst dev,debug,$(PROFILE))
OUT = $(BUILT)/c-examples
PINTAIL = $(BUILT)/pintail
PKG_CONFIG = PKG_CONFIG_PATH=$(OUT)/prefix/lib/pkgconfig pkg-config
SHARED = $$($(PKG_CONFIG) --cflags --libs pintail) -Wl,-rpath,$(OUT)/prefix/lib
VALGRIND = valgrind --quiet --leak-check=full --error-exitcode=1
PROGRAMS = jit-host jit-host-static library-host calc-demo guide

.PHONY: all test clean pintail

all: $(PROGRAMS:%=$(OUT)/%)

test: all
	$(call run,)
	$(call run,PINTAIL_GC_STRESS=1)
ifneq ($(shell command -v valgrind)$(filter true,$(CI)),)
	$(call run,$(VALGRIND))
else
	@echo "skipped: the leak check needs valgrind"
endif

define run
	$(1) $(OUT)/jit-host
	$(1) $(OUT)/jit-host-static
	$(1) $(OUT)/library-host
	$(1) $(OUT)/guide
	$(1) $(OUT)/calc-demo 2>$(OUT)/calc-demo.err && diff calc-demo.err $(OUT)/calc-demo.err
	$(1) $(PINTAIL) run $(OUT)/calc-demo.al 2>$(OUT)/calc-demo.err && diff calc-demo.err $(OUT)/calc-demo.err
endef

pintail:
	$(MAKE) -s -C ../../capi install PROFILE=$(PROFILE) PREFIX=$(OUT)/prefix CARGO_TARGET_DIR=$(CARGO_TARGET_DIR)

$(OUT)/jit-host: jit-host.c check.h pintail
	$(CC) $(CFLAGS) $< -o $@ $(SHARED)

$(OUT)/guide: ../../docs/embedding.md pintail
	sed -n '/^```c$$/,/^```$$/{//!p}' $< | $(CC) $(CFLAGS) -x c - -o $@ $(SHARED)

$(OUT)/jit-host-static: jit-host.c check.h pintail
	$(CC) $(CFLAGS) $< -o $@ $$($(PKG_CONFIG) --cflags --libs --static pintail | sed 's/-lpintail/-l:libpintail.a/') -Wl,--gc-sections

$(OUT)/libgame.a: game.dl pintail
	$(PINTAIL) build $< --emit lib -o $@

$(OUT)/libstats.a: stats.il pintail
	$(PINTAIL) build $< --emit lib -o $@

$(OUT)/library-host: library-host.c check.h $(OUT)/libgame.a $(OUT)/libstats.a
	$(CC) $(CFLAGS) $< -o $@ -I$(OUT) -L$(OUT) -lgame -lstats -lm -Wl,--gc-sections

$(OUT)/libcalc.so: calc.c pintail
	$(CC) $(CFLAGS) $< -o $@ -shared -fPIC $$($(PKG_CONFIG) --cflags pintail)

$(OUT)/calc-demo: calc-demo.al $(OUT)/libcalc.so
	cp $< $(OUT)
	$(PINTAIL) build $(OUT)/$< -o $@

clean:
	rm -rf $(OUT)
