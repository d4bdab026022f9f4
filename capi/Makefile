# Builds the C libraries, and installs them with the header and a pkg-config file:
#
#     make -C capi install PREFIX="$HOME/.local"

PREFIX ?= /usr/local
PROFILE ?= release
CARGO ?= cargo
CARGO_TARGET_DIR ?= $(abspath ../target)

BUILT = $(CARGO_TARGET_DIR)/$(patsubst dev,debug,$(PROFILE))
VERSION = $(shell sed -n 's/^version = "\(.*\)"/\1/p' ../Cargo.toml)
ROOT = $(DESTDIR)$(PREFIX)

.PHONY: all install

all:
	$(CARGO) build --quiet --locked --profile $(PROFILE) --target-dir "$(CARGO_TARGET_DIR)" -p pintail -p pintail-capi

install: all
	install -d "$(ROOT)/include" "$(ROOT)/lib/pkgconfig"
	install -C -m 644 ../include/pintail.h "$(ROOT)/include"
	install -C -m 644 "$(BUILT)/libpintail_capi.a" "$(ROOT)/lib/libpintail.a"
	install -C -m 755 "$(BUILT)/libpintail_capi.so" "$(ROOT)/lib/libpintail.so.1"
	ln -sf libpintail.so.1 "$(ROOT)/lib/libpintail.so"
	sed 's|@PREFIX@|$(PREFIX)|; s|@VERSION@|$(VERSION)|' pintail.pc.in >"$(ROOT)/lib/pkgconfig/pintail.pc"
