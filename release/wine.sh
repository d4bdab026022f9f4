# For scripts that run Pintail for Windows under Wine. They run at the root of the checkout.

# usage: add_missing_dll FOLDER
#
# Rust's library gets random numbers from a DLL that every Windows has, but Wine 8.0 lacks.
# This puts one beside the programs in FOLDER. It is for tests, and is in no archive.
add_missing_dll() {
    x86_64-w64-mingw32-gcc -shared -s -o "$1/bcryptprimitives.dll" -x c - <<END
#include <windows.h>
BOOLEAN NTAPI SystemFunction036(PVOID bytes, ULONG length);
BOOL WINAPI ProcessPrng(PBYTE bytes, SIZE_T length) { return SystemFunction036(bytes, length); }
END
}

# Starts a server in the tests' prefix, as tests/support/wine.rs does. It ends a minute after its last program.
start_wine() {
    export WINEPREFIX="$PWD/target/tmp/wine" WINEDEBUG=-all WINEDLLOVERRIDES="mscoree,mshtml,winemenubuilder.exe="
    mkdir -p "$WINEPREFIX"
    wineserver -p60 </dev/null >/dev/null 2>&1 || true
    env -u DISPLAY wine cmd /c exit </dev/null >/dev/null 2>&1
}
