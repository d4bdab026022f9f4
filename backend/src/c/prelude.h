/* What the code of every program uses. The definitions above give it the target's layout. */

#include <stdint.h>

#ifdef __GNUC__
#define LIKELY(condition) __builtin_expect(!!(condition), 1)
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define COLD __attribute__((cold))
#define SLOW_PATH __attribute__((cold, noinline, unused))
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define MAY_ALIAS __attribute__((may_alias))
#define TRAP() __builtin_trap()
#define SQRT __builtin_sqrt
#define FABS __builtin_fabs
#else
#include <math.h>
#define LIKELY(condition) (condition)
#define UNLIKELY(condition) (condition)
#define COLD
#define SLOW_PATH
#define ALWAYS_INLINE inline
#define MAY_ALIAS
#define TRAP() for (;;)
#define SQRT sqrt
#define FABS fabs
#endif

/* A microcontroller has a small stack, no nursery, and perhaps no library of mathematics. */
#if defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
#define ON_A_DEVICE 1
double pintail_c_sqrt(double) __attribute__((const));
#undef SQRT
#define SQRT pintail_c_sqrt
#define INLINE_UNLESS_ON_A_DEVICE __attribute__((noinline, unused))
#else
#define ON_A_DEVICE 0
#define INLINE_UNLESS_ON_A_DEVICE ALWAYS_INLINE
#endif

/* A tagged value or a raw integer. Being unsigned, it wraps. A pointer fills its low end. */
typedef uint64_t word;
typedef struct Context Context;
/* The address of any function, which is cast back to its own type before it is called. */
typedef void (*Code)(void);

/* The code takes these for granted, and does not compile where one is false. */
typedef char pointers_are_as_in_the_layout[sizeof(void *) == POINTER_BYTES ? 1 : -1];
typedef char conversions_wrap_and_shifts_keep_the_sign[(int64_t)-2ull >> 1 == -1 ? 1 : -1];

/* Numbers */

#define SIGNED(number) ((int64_t)(number))

static inline double double_of(word bits) {
    union { word bits; double number; } both;
    both.bits = bits;
    return both.number;
}

static inline word bits_of(double number) {
    union { word bits; double number; } both;
    both.number = number;
    return both.bits;
}

/* Dividing the least integer by -1 is undefined in C. */
static inline word quotient(word a, word b) {
    return b == -1ull ? 0 - a : (word)(SIGNED(a) / SIGNED(b));
}

static inline word modulus(word a, word b) {
    return b == -1ull ? 0 : (word)(SIGNED(a) % SIGNED(b));
}

/* For a divisor that is not constant. Most processors divide 32-bit numbers much faster. */
static inline word variable_quotient(word a, word b) {
    return LIKELY((a | b) >> 32 == 0) ? (uint32_t)a / (uint32_t)b : quotient(a, b);
}

static inline word variable_modulus(word a, word b) {
    return LIKELY((a | b) >> 32 == 0) ? (uint32_t)a % (uint32_t)b : modulus(a, b);
}

/* Rounds toward zero and saturates. NaN gives zero. */
static inline word float_to_int(double number) {
    if (LIKELY(FABS(number) < 0x1p63)) return (word)(int64_t)number;
    return number > 0 ? (word)INT64_MAX : number < 0 ? (word)INT64_MIN : 0;
}

/* Memory, which the runtime reads and writes under types of its own */

typedef word MAY_ALIAS any_word;
typedef double MAY_ALIAS any_double;
typedef uint32_t MAY_ALIAS any_uint32;
typedef uint16_t MAY_ALIAS any_uint16;
typedef uintptr_t MAY_ALIAS any_address;
typedef Code MAY_ALIAS any_code;

#define AT(type, address) (*(type *)(uintptr_t)(address))
#define WORD_AT(address) AT(any_word, address)
#define DOUBLE_AT(address) AT(any_double, address)
#define BYTE_AT(address) AT(unsigned char, address)
#define IN_CONTEXT(type, offset) (*(type *)((char *)cx + (offset)))

#define GLOBAL(slot) IN_CONTEXT(any_word, GLOBALS_OFFSET + (slot) * sizeof(word))
#define STATIC(offset) ((word)((uintptr_t)&IMAGE + (offset)))

/* As much of the static data as a pointer takes. */
typedef union {
    uintptr_t bits;
    const char *data;
    Code code;
} Cell;

/* Values */

#define HAS_TAG(value, tag) ((((unsigned)(value) - (tag)) & TAG_MASK) == 0)
#define IS_FIXNUM(value) (((value) & 1) == 0)
#define IS_OBJECT(value) HAS_TAG(value, OBJECT_TAG)
#if POINTER_BYTES < 8
/* Here a wide shift is slow. The set is a constant, and most have one half empty. */
#define IS_IN(kind, set) (IS_IN_HALF((unsigned)(kind), (uint32_t)(set)) || IS_IN_HALF((kind) - 32u, (uint32_t)((word)(set) >> 32)))
#define IS_IN_HALF(bit, half) ((half) != 0 && (bit) < 32 && ((half) >> (bit) % 32 & 1))
#else
#define IS_IN(kind, set) ((int)((set) >> (kind) & 1))
#endif
#define HAS_SUBTAG_IN(value, set) (HAS_TAG(value, IMMEDIATE_TAG) && IS_IN((unsigned char)(value) >> 3, set))

#define KIND(object) BYTE_AT((object) + KIND_OFFSET - OBJECT_TAG)
#define KIND_AND_ARITY(object) AT(any_uint16, (object) + KIND_OFFSET - OBJECT_TAG)
#define LENGTH(object) AT(any_uint32, (object) + LENGTH_OFFSET - OBJECT_TAG)
/* The word after the header: a boxed number, or the description of a closure's function. */
#define BOXED(object) WORD_AT((object) + sizeof(word) - OBJECT_TAG)

static inline word untag_fixnum(word value) {
    return (word)(SIGNED(value) >> 1);
}

static inline word untag_int(word value) {
    return LIKELY(IS_FIXNUM(value)) ? untag_fixnum(value) : BOXED(value);
}

/* Of the two tags that a float can have, only the object's has the bit that is tested. */
static inline double untag_float(word value) {
    word rotated = value >> FLOAT_ROTATION | value << (64 - FLOAT_ROTATION);
    return double_of(UNLIKELY(value & OBJECT_TAG & ~FLOAT_TAG) ? BOXED(value) : rotated - FLOAT_BIAS);
}

/* The result lacks the float's tag if the number must be boxed. */
static inline word try_tag_float(double number) {
    word biased = bits_of(number) + FLOAT_BIAS;
    return biased << FLOAT_ROTATION | biased >> (64 - FLOAT_ROTATION);
}

/* The runtime's services. One that gives zero has raised an error. */

word pintail_c_call(Context *, const word *call, uintptr_t count, uintptr_t spreads_last);
void pintail_c_enter(void);
void pintail_c_make_room_for_arguments(Context *, uintptr_t count);
uintptr_t pintail_c_allocate(Context *, uintptr_t bytes) COLD;
int pintail_c_collect(Context *) COLD;
int pintail_c_grow_stack(Context *) COLD;
int pintail_c_refuel(Context *) COLD;
void pintail_c_remember(Context *) COLD;
void pintail_c_overflow(Context *) COLD;
void pintail_c_fail_guard(Context *, Code builtin, word operand_kinds) COLD;
void pintail_c_unwind(Context *, const void *image, uint32_t site) COLD;

/* Errors. A function's `fail` label adds the site to the trace, sets the status, and returns. */

#define FAIL(number) do { site = number; goto fail; } while (0)

#if ON_A_DEVICE
/* There is no room for frames that go unchecked, so each function checks its own. If that does not fit, nor may
 * the code that raises the error, which is left to the caller. */
register uintptr_t stack_pointer __asm__("sp");
#define CHECK_FRAME(leave) do { \
    uintptr_t here; \
    __asm__ volatile("mov %0, %1" : "=r"(here) : "r"(stack_pointer)); \
    if (UNLIKELY(here < CALL_STACK_LIMIT)) { STATUS = OVERFLOWING; leave; } \
} while (0)
#define CHECK_STACK(number)
#else
#define CHECK_FRAME(leave)
#define CHECK_STACK(number) do { \
    char here; \
    if (UNLIKELY((uintptr_t)&here < CALL_STACK_LIMIT)) { pintail_c_overflow(cx); FAIL(number); } \
} while (0)
#endif

/* WebAssembly keeps calls and variables on a stack that a program cannot see. So a function that makes calls takes
 * as much of the visible stack as it is likely to take of that one, and the checks above count it. */
#ifdef __wasm__
#define FRAME_SHARE(bytes) char share[bytes]; __asm__("" : : "r"(share))
#else
#define FRAME_SHARE(bytes)
#endif

#define TICK(number) do { \
    if (UNLIKELY(SIGNED(--FUEL) < 0) && !pintail_c_refuel(cx)) FAIL(number); \
} while (0)

/* Calls */

#define REGISTER(index) IN_CONTEXT(any_word, REGISTERS_OFFSET + (index) * sizeof(word))
#define MORE_ARGUMENT(index) WORD_AT(MORE_ARGUMENTS + (index) * sizeof(word))
#define ENTRY_OF(closure) AT(any_code, BOXED(closure) + ENTRY_OFFSET)

/* Leaves a tail call for the caller to make. Its arguments are in the context, where `resume` finds them. */
#define BOUNCE(resume) (TAIL_CALL = (Code)(resume), STATUS = BOUNCING)

/* Follows a call that cannot leave a tail call. */
#define CHECK(number) do { if (UNLIKELY(STATUS != RUNNING)) FAIL(number); } while (0)

/* Follows any other: the trampoline. `assign` takes the result, which has this type. */
#define TRAMPOLINE(number, type, assign) while (UNLIKELY(STATUS != RUNNING)) { \
    if (UNLIKELY(STATUS != BOUNCING)) FAIL(number); \
    STATUS = RUNNING; \
    assign ((type (*)(Context *))TAIL_CALL)(cx); \
}

/* Roots. A function's `frame` is in the collector's chain just while something that may collect runs. */

typedef struct {
    uintptr_t caller;
    /* Which of the slots that follow are in use. */
    uintptr_t live;
} Link;

static INLINE_UNLESS_ON_A_DEVICE void link_frame(Context *cx, Link *link, uintptr_t live) {
    link->caller = CHAIN;
    link->live = live;
    CHAIN = (uintptr_t)link;
}

#define LINK(offset) link_frame(cx, (Link *)&frame, STATIC(offset))
#define UNLINK() (CHAIN = frame.link.caller)

/* The heap */

/* Takes bytes of the nursery at `room`. If they are not there, `pintail_c_allocate` takes that back. */
#define LACKS_ROOM(bytes) (room = HEAP_TOP, UNLIKELY((HEAP_TOP = room + (bytes)) > HEAP_LIMIT))

/* Boxes a number, or gives zero. This may collect. */
static SLOW_PATH word box(Context *cx, word header, word bits) {
    uintptr_t room;
    if (LACKS_ROOM(2 * sizeof(word)) && !(room = pintail_c_allocate(cx, 2 * sizeof(word)))) return 0;
    WORD_AT(room) = header;
    WORD_AT(room + sizeof(word)) = bits;
    return room + OBJECT_TAG;
}

/* Remembers the slot that `value` went to, if an old object may now point to a young one. */
static inline void barrier(Context *cx, word slot, word value) {
    uintptr_t start = YOUNG_START, size = YOUNG_SIZE;
    if (!ON_A_DEVICE && (uintptr_t)slot - start >= size && UNLIKELY((uintptr_t)value - start < size)) {
        if (UNLIKELY(REMEMBERED_TOP == REMEMBERED_LIMIT)) pintail_c_remember(cx);
        AT(any_address, REMEMBERED_TOP) = (uintptr_t)slot;
        REMEMBERED_TOP += sizeof(uintptr_t);
    }
}

/* The data stack */

#define PEEK(depth) WORD_AT(DATA_TOP - ((depth) + 1) * sizeof(word))
#define POP() WORD_AT(DATA_TOP -= sizeof(word))
#define DEPTH() ((DATA_TOP - DATA_BASE) / sizeof(word))

#define PUSH(number, value) do { if (UNLIKELY(!push(cx, value))) FAIL(number); } while (0)

/* Gives zero if the stack cannot grow. */
static INLINE_UNLESS_ON_A_DEVICE int push(Context *cx, word value) {
    uintptr_t top;
    if (UNLIKELY(DATA_TOP == DATA_LIMIT) && !pintail_c_grow_stack(cx)) return 0;
    top = DATA_TOP;
    WORD_AT(top) = value;
    DATA_TOP = top + sizeof(word);
    return 1;
}
