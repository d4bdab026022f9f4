/* A call in each direction, through Pintail's C interface and Lua's. The two take turns, and the best
 * round of each counts. Both check every type and catch every error. The status is 1 if Pintail is slower.
 * With COMPILED, the script is a library from `--emit lib`; otherwise the JIT compiles it. */

#define _POSIX_C_SOURCE 200809L
#include <lauxlib.h>
#include <time.h>

#ifdef COMPILED
#include "calls.h"
#else
#include <pintail.h>
#endif

#include "check.h"

enum { CALLS = 1000000, ROUNDS = 40 };

static const char LUA_SCRIPT[] = "function script_add(a, b) return a + b end\n"
                                 "function call_host(count)\n"
                                 "  local sum = 0\n"
                                 "  for index = 0, count - 1 do sum = host_add(sum, index) end\n"
                                 "  return sum\n"
                                 "end";

static pt_vm *vm;
static lua_State *lua;

static pt_status pintail_add(pt_vm *vm, void *data) {
    int64_t a, b;
    (void)data;
    TRY(pt_get_int(vm, 0, &a));
    TRY(pt_get_int(vm, 1, &b));
    return pt_push_int(vm, a + b);
}

static int lua_add(lua_State *lua) {
    lua_pushinteger(lua, luaL_checkinteger(lua, 1) + luaL_checkinteger(lua, 2));
    return 1;
}

static int64_t pintail_to_script(void) {
    int64_t sum = 0;
    MUST(vm, pt_get_global(vm, "script-add"));
    for (int index = 0; index < CALLS; index++) {
        pt_copy(vm, -1);
        pt_push_int(vm, sum);
        pt_push_int(vm, index);
        MUST(vm, pt_call(vm, 2));
        pt_get_int(vm, -1, &sum);
        pt_pop(vm, 1);
    }
    pt_pop(vm, 1);
    return sum;
}

static int64_t lua_to_script(void) {
    int64_t sum = 0;
    lua_getglobal(lua, "script_add");
    for (int index = 0; index < CALLS; index++) {
        lua_pushvalue(lua, -1);
        lua_pushinteger(lua, sum);
        lua_pushinteger(lua, index);
        CHECK(lua_pcall(lua, 2, 1, 0) == LUA_OK);
        sum = lua_tointeger(lua, -1);
        lua_pop(lua, 1);
    }
    lua_pop(lua, 1);
    return sum;
}

static int64_t pintail_to_host(void) {
    int64_t sum = 0;
    MUST(vm, pt_get_global(vm, "call-host"));
    pt_push_int(vm, CALLS);
    MUST(vm, pt_call(vm, 1));
    pt_get_int(vm, -1, &sum);
    pt_pop(vm, 1);
    return sum;
}

static int64_t lua_to_host(void) {
    lua_getglobal(lua, "call_host");
    lua_pushinteger(lua, CALLS);
    CHECK(lua_pcall(lua, 1, 1, 0) == LUA_OK);
    int64_t sum = lua_tointeger(lua, -1);
    lua_pop(lua, 1);
    return sum;
}

static double nanoseconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return now.tv_sec * 1e9 + now.tv_nsec;
}

/* Tells whether Pintail kept up. */
static bool compare(const char *title, int64_t (*in_pintail)(void), int64_t (*in_lua)(void)) {
    double best[2] = {1e99, 1e99};
    for (int turn = 0; turn < 2 * ROUNDS; turn++) {
        double start = nanoseconds();
        CHECK((turn % 2 ? in_lua : in_pintail)() == (int64_t)CALLS * (CALLS - 1) / 2);
        double each = (nanoseconds() - start) / CALLS;
        if (each < best[turn % 2]) best[turn % 2] = each;
    }
    printf("  %s: Pintail %.1f ns, Lua %.1f ns, ratio %.2f\n", title, best[0], best[1], best[0] / best[1]);
    return best[0] <= best[1];
}

int main(void) {
#ifdef COMPILED
    puts("compiled library");
    vm = calls_new(NULL);
    MUST(vm, pt_run(vm));
#else
    puts("JIT");
    vm = pt_new(PT_DUCK, NULL);
    MUST(vm, pt_eval_file(vm, "calls.dl"));
#endif
    MUST(vm, pt_define(vm, "host-add", 2, pintail_add, NULL));
    lua = luaL_newstate();
    lua_register(lua, "host_add", lua_add);
    CHECK(luaL_dostring(lua, LUA_SCRIPT) == LUA_OK);

    bool to_script = compare("host calls script", pintail_to_script, lua_to_script);
    bool to_host = compare("script calls host", pintail_to_host, lua_to_host);
    lua_close(lua);
    MUST(vm, pt_free(vm));
    return !(to_script && to_host);
}
