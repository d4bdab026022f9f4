/* pintail.h: the C interface of Pintail, for hosts, compiled libraries and plugins. C99 or C++.
 *
 * An engine (`pt_vm`) runs scripts of one language. Engines share nothing, so each thread can have
 * its own; one engine must not be used by two threads at once. Fibers may share one if their calls into
 * it end in the reverse order of their starts; if not, all calls in progress give PT_MISUSE.
 *
 * Values cross on a stack, and C never sees an address in the heap. An index counts from the bottom
 * of the current frame (0, 1, ...), or from its top (-1, -2, ...). In cidk, Nibl and Indralink this
 * is the very stack that scripts work on.
 *
 * Nothing here jumps or unwinds. A function that fails gives a status other than PT_OK, and leaves
 * the stack as it was unless it says otherwise. A pointer to a result may be NULL. */

#ifndef PINTAIL_H
#define PINTAIL_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Later versions only add. A plugin can compare this with `pt_version` before it calls what is new. */
#define PT_VERSION 1

typedef struct pt_vm pt_vm;

typedef enum {
    PT_OK,
    PT_ERROR,         /* A script or host function failed, or a name is not defined. */
    PT_COMPILE_ERROR, /* The source could not be read or compiled, so none of it ran. */
    PT_LIMIT,         /* The heap cap or the cycle budget was reached, or calls nest too deeply. */
    PT_EXIT,          /* The script ended the run on purpose. */
    PT_WRONG_TYPE,    /* A value is not of the kind that was asked for. */
    PT_MISUSE         /* A bad index, count, handle or NULL, or a call at the wrong time. */
} pt_status;

/* ---- Engines ---- */

typedef enum { PT_DUCK, PT_HANABI, PT_CIDK, PT_NIBL, PT_INDRALINK } pt_language;

/* Limits for scripts that are not trusted. They hold at compile time too. Start from all zeros. */
typedef struct {
    uint64_t heap_bytes;   /* The most live data; 0 for PINTAIL_HEAP_LIMIT or a quarter of memory. */
    uint64_t cycles;       /* Calls and rounds of loops for each run; 0 to count nothing. */
    uint64_t sandbox;      /* 1 denies files, standard input, `include`, `load` and plugins. */
    uint64_t stack_bytes;  /* How much stack the calls of a script may take; 0 for about 500 MB.
                              On a microcontroller they take it of the caller's stack, and 0 is 4 KB. */
    uint64_t thread_stack; /* 1 runs your functions, finalisers and writer on the thread's own stack
                              rather than Pintail's, as a JVM or a conservative collector needs. */
    uint64_t reserved[3];  /* Zero. */
} pt_limits;

/* A new engine with the compiler, from libpintail. `limits` may be NULL. NULL if an argument is
 * invalid, or the system refuses the memory. A library from `pintail build --emit lib` has its own
 * NAME_new and NAME_new_in instead. */
pt_vm *pt_new(pt_language language, const pt_limits *limits);

/* Frees the engine's memory and code, and runs the remaining finalisers. Not while it runs. */
static inline pt_status pt_free(pt_vm *vm);

/* The PT_VERSION of the engine. */
static inline size_t pt_version(pt_vm *vm);

/* Sends what scripts write to `write` rather than to stdout (stream 1) and stderr (stream 2).
 * `write` cannot use the engine. */
typedef void (*pt_writer)(void *data, int stream, const char *bytes, size_t length);
static inline pt_status pt_set_output(pt_vm *vm, pt_writer write, void *data);

/* Changes the budget of later runs, 0 meaning none. The engine must have been made with a budget. */
static inline pt_status pt_set_cycle_limit(pt_vm *vm, uint64_t cycles);
/* The cycles of the latest run, with all the runs nested in it. */
static inline pt_status pt_cycles_used(pt_vm *vm, uint64_t *cycles);

/* Frees all that nothing refers to, and runs its finalisers. */
static inline pt_status pt_collect(pt_vm *vm);

/* ---- Running ----
 *
 * In duck-lisp each of these pushes one result; in the other languages the script pushes and pops
 * what it likes. After a failure, what the run has pushed is gone, and the engine stays usable. */

/* Compile and run source. Globals stay for later runs. The host's own file is exempt from the sandbox. */
static inline pt_status pt_eval(pt_vm *vm, const char *source);
static inline pt_status pt_eval_bytes(pt_vm *vm, const char *name, const char *source, size_t length);
static inline pt_status pt_eval_file(pt_vm *vm, const char *path);

/* Runs the top level of a compiled library's script. */
static inline pt_status pt_run(pt_vm *vm);

/* Calls the function that lies below `count` arguments, and pops it and them even if it fails. */
static inline pt_status pt_call(pt_vm *vm, int count);

/* ---- Errors ---- */

typedef struct {
    const char *message;
    const char *report; /* With the position and the calls in progress, as `pintail run` has it. */
    const char *file;   /* Empty, with a line and column of 0, if no script is to blame. */
    int line, column;
} pt_error;

/* The latest failure, or NULL. Valid until the next failure, or until a host function passes it on. */
static inline const pt_error *pt_last_error(pt_vm *vm);

/* Records an error and gives PT_ERROR: `return pt_raise(vm, "no such level");`. */
static inline pt_status pt_raise(pt_vm *vm, const char *message);

/* ---- The stack ---- */

typedef enum {
    PT_NONE, /* There is no such index. */
    PT_NIL,
    PT_BOOL,
    PT_INT,
    PT_FLOAT,
    PT_FIX,
    PT_STRING,
    PT_SYMBOL,
    PT_PAIR,   /* Also a duck-lisp list that is not empty. */
    PT_VECTOR, /* Also a cidk List or an Indralink array. */
    PT_FUNCTION,
    PT_TYPE,
    PT_COMPOSITE,
    PT_DATA, /* From `pt_push_data`, or a file. */
    PT_OTHER /* Such as a cidk Lib. It can be shown, kept and passed on. */
} pt_kind;

/* How many values the current frame has. */
static inline int pt_count(pt_vm *vm);
static inline pt_kind pt_kind_of(pt_vm *vm, int index);
static inline pt_status pt_pop(pt_vm *vm, int count);
/* Pushes the value at `index` again. */
static inline pt_status pt_copy(pt_vm *vm, int index);

/* ---- Making values ---- */

typedef void (*pt_finaliser)(void *data);

static inline pt_status pt_push_nil(pt_vm *vm);
static inline pt_status pt_push_bool(pt_vm *vm, bool truth);
static inline pt_status pt_push_int(pt_vm *vm, int64_t number);
static inline pt_status pt_push_float(pt_vm *vm, double number);
/* A cidk Fix: `scale` of the digits, at most 7, are behind the point. */
static inline pt_status pt_push_fix(pt_vm *vm, int64_t digits, int scale);
static inline pt_status pt_push_string(pt_vm *vm, const char *text);
static inline pt_status pt_push_bytes(pt_vm *vm, const char *bytes, size_t length);
static inline pt_status pt_push_symbol(pt_vm *vm, const char *name);
/* In duck-lisp a new type, and `name` is NULL. In cidk the type with this name. */
static inline pt_status pt_push_type(pt_vm *vm, const char *name);

/* Wraps a pointer of the host's. `tag` is any address that stands for its sort. `finalise`, unless
 * NULL, is called once, when nothing refers to the value or the engine is freed. It cannot use the engine. */
static inline pt_status pt_push_data(pt_vm *vm, void *data, const void *tag, pt_finaliser finalise);

/* Each of these replaces its parts, which were pushed first to last, by the whole. */
static inline pt_status pt_make_pair(pt_vm *vm);
/* A duck-lisp list, a cidk List, or an Indralink array, whose items must have one type. */
static inline pt_status pt_make_list(pt_vm *vm, int count);
/* A duck-lisp vector. Otherwise the same as `pt_make_list`. */
static inline pt_status pt_make_vector(pt_vm *vm, int count);
/* From a new type, a value and a function. */
static inline pt_status pt_make_composite(pt_vm *vm);

/* ---- Reading values ----
 *
 * Text comes with a terminating zero. It is valid until the host function returns, or until the next
 * call that runs a script or may collect: `pt_collect`, `pt_pop`, `pt_set_global`, `pt_set_item` and
 * `pt_read_operand`. */

static inline pt_status pt_get_bool(pt_vm *vm, int index, bool *truth);
static inline pt_status pt_get_int(pt_vm *vm, int index, int64_t *number);
/* Takes any number. */
static inline pt_status pt_get_float(pt_vm *vm, int index, double *number);
static inline pt_status pt_get_fix(pt_vm *vm, int index, int64_t *digits, int *scale);
static inline pt_status pt_get_string(pt_vm *vm, int index, const char **text, size_t *length);
static inline pt_status pt_get_symbol(pt_vm *vm, int index, const char **name, size_t *length);
/* A number that tells the type from all others of the engine. */
static inline pt_status pt_get_type(pt_vm *vm, int index, uint64_t *number);
/* Fails unless the data was pushed with this tag. */
static inline pt_status pt_get_data(pt_vm *vm, int index, const void *tag, void **data);
/* Any value, as the language prints it. */
static inline pt_status pt_show(pt_vm *vm, int index, const char **text, size_t *length);

/* Of a string, list or vector. */
static inline pt_status pt_length(pt_vm *vm, int index, size_t *length);
/* Pushes an item of a list or vector. This walks a list; `pt_split` takes one step. */
static inline pt_status pt_get_item(pt_vm *vm, int index, size_t position);
/* Pops a value into an item of a duck-lisp list or vector. */
static inline pt_status pt_set_item(pt_vm *vm, int index, size_t position);
/* Pushes the halves of a pair, or the type, value and function of a composite. */
static inline pt_status pt_split(pt_vm *vm, int index);

/* ---- Globals and handles ---- */

/* Pushes a top-level variable or function. */
static inline pt_status pt_get_global(pt_vm *vm, const char *name);
/* Pops a value into a top-level variable, which is made if there is none. */
static inline pt_status pt_set_global(pt_vm *vm, const char *name);

/* A handle keeps a value alive off the stack, until it is released. It is never 0. */
typedef uint64_t pt_handle;
static inline pt_status pt_keep(pt_vm *vm, int index, pt_handle *handle);
static inline pt_status pt_push_kept(pt_vm *vm, pt_handle handle);
static inline pt_status pt_release(pt_vm *vm, pt_handle handle);

/* ---- Host functions ----
 *
 * A host function's frame starts with its arguments, which it may pop or leave. What it pushes and
 * leaves is its result: in duck-lisp the last such value or nil, in the other languages all of them.
 * It may call scripts and evaluate source. Any status but PT_OK passes the latest failure on to its
 * caller. It must return: no `longjmp`, and no C++ exception. */

typedef pt_status (*pt_function)(pt_vm *vm, void *data);

/* An arity for any number of arguments. In a stack language, the frame is then the whole stack. */
#define PT_VARIADIC (-1)

/* Makes a global function. In cidk it is a method, and `name` may list its parameter types, as in
 * "area[Int Fix]". */
static inline pt_status pt_define(pt_vm *vm, const char *name, int arity, pt_function function, void *data);

/* Pushes a function value, which errors call `name`. `finalise` is as for `pt_push_data`. */
static inline pt_status pt_push_function(pt_vm *vm, const char *name, int arity, pt_function function,
                                         void *data, pt_finaliser finalise);

/* Gives a name a type for parenthesis inference, such as "(L &rest 1 I)". Without this, a host's
 * function takes as many inferred arguments as its arity. */
static inline pt_status pt_declare(pt_vm *vm, const char *name, const char *type);

/* ---- Extending the compiler ----
 *
 * These functions are called with the engine of compile-time code. That has its own stack, heap,
 * globals and handles, and cannot evaluate source. */

typedef enum {
    PT_COMPILE_TIME,  /* duck-lisp: macros and `comptime` can call it. */
    PT_KEYWORD,       /* duck-lisp: gets the operands of a form as data, gives the form to compile instead. */
    PT_READER_ACTION, /* duck-lisp: the same, but as soon as the form is read, as `include` does. */
    PT_OPCODE         /* cidk: reads the text behind the opcode, and pushes strings of ordinary ops. */
} pt_extension;

/* An opcode has no use for `arity`. */
static inline pt_status pt_extend(pt_vm *vm, pt_extension kind, const char *name, int arity,
                                  pt_function function, void *data);

/* For the function of an opcode. The strings that it leaves are joined, and compiled in place of the
 * op. If it fails, that is a compile error at the place that it has read up to. */

/* The byte so many behind the next one, or -1 at the end of the source. */
static inline int pt_peek(pt_vm *vm, size_t ahead);
static inline pt_status pt_skip(pt_vm *vm, size_t bytes);
static inline pt_status pt_position(pt_vm *vm, int *line, int *column);
/* Reads one ordinary operand, and pushes its text. */
static inline pt_status pt_read_operand(pt_vm *vm);
/* Reads the `;` that ends the op. */
static inline pt_status pt_read_end(pt_vm *vm);

/* A plugin is a shared library that defines this function and links nothing of Pintail. It adds methods
 * with `pt_define` and opcodes with `pt_extend`. cidk's `link` calls it in the compiler and, if it adds
 * methods, again in the running program; it must add the same each time. */
#ifdef _WIN32
__declspec(dllexport)
#else
__attribute__((visibility("default")))
#endif
pt_status pintail_plugin(pt_vm *vm);

/* ---- Nothing below is for reading ----
 *
 * An engine starts with the address of a table of its functions. Calling through that lets a plugin
 * work in any executable, and lets libraries that each bring a runtime share one program. */

/* Result type, result for a NULL engine, name, parameters, arguments. Only ever add to the end. */
#define PT_FUNCTIONS_(F) \
    F(pt_status, PT_MISUSE, free, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, run, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, eval, (pt_vm *vm, const char *source), (vm, source)) \
    F(pt_status, PT_MISUSE, eval_bytes, \
      (pt_vm *vm, const char *name, const char *source, size_t length), (vm, name, source, length)) \
    F(pt_status, PT_MISUSE, eval_file, (pt_vm *vm, const char *path), (vm, path)) \
    F(pt_status, PT_MISUSE, call, (pt_vm *vm, int count), (vm, count)) \
    F(const pt_error *, NULL, last_error, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, raise, (pt_vm *vm, const char *message), (vm, message)) \
    F(pt_status, PT_MISUSE, set_output, (pt_vm *vm, pt_writer write, void *data), (vm, write, data)) \
    F(pt_status, PT_MISUSE, set_cycle_limit, (pt_vm *vm, uint64_t cycles), (vm, cycles)) \
    F(pt_status, PT_MISUSE, cycles_used, (pt_vm *vm, uint64_t *cycles), (vm, cycles)) \
    F(pt_status, PT_MISUSE, collect, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, get_global, (pt_vm *vm, const char *name), (vm, name)) \
    F(pt_status, PT_MISUSE, set_global, (pt_vm *vm, const char *name), (vm, name)) \
    F(pt_status, PT_MISUSE, push_function, \
      (pt_vm *vm, const char *name, int arity, pt_function function, void *data, pt_finaliser finalise), \
      (vm, name, arity, function, data, finalise)) \
    F(pt_status, PT_MISUSE, define, \
      (pt_vm *vm, const char *name, int arity, pt_function function, void *data), \
      (vm, name, arity, function, data)) \
    F(pt_status, PT_MISUSE, declare, (pt_vm *vm, const char *name, const char *type), (vm, name, type)) \
    F(pt_status, PT_MISUSE, extend, \
      (pt_vm *vm, pt_extension kind, const char *name, int arity, pt_function function, void *data), \
      (vm, kind, name, arity, function, data)) \
    F(int, 0, count, (pt_vm *vm), (vm)) \
    F(pt_kind, PT_NONE, kind_of, (pt_vm *vm, int index), (vm, index)) \
    F(pt_status, PT_MISUSE, pop, (pt_vm *vm, int count), (vm, count)) \
    F(pt_status, PT_MISUSE, copy, (pt_vm *vm, int index), (vm, index)) \
    F(pt_status, PT_MISUSE, push_nil, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, push_bool, (pt_vm *vm, bool truth), (vm, truth)) \
    F(pt_status, PT_MISUSE, push_int, (pt_vm *vm, int64_t number), (vm, number)) \
    F(pt_status, PT_MISUSE, push_float, (pt_vm *vm, double number), (vm, number)) \
    F(pt_status, PT_MISUSE, push_fix, (pt_vm *vm, int64_t digits, int scale), (vm, digits, scale)) \
    F(pt_status, PT_MISUSE, push_string, (pt_vm *vm, const char *text), (vm, text)) \
    F(pt_status, PT_MISUSE, push_bytes, (pt_vm *vm, const char *bytes, size_t length), (vm, bytes, length)) \
    F(pt_status, PT_MISUSE, push_symbol, (pt_vm *vm, const char *name), (vm, name)) \
    F(pt_status, PT_MISUSE, push_type, (pt_vm *vm, const char *name), (vm, name)) \
    F(pt_status, PT_MISUSE, push_data, \
      (pt_vm *vm, void *data, const void *tag, pt_finaliser finalise), (vm, data, tag, finalise)) \
    F(pt_status, PT_MISUSE, make_pair, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, make_list, (pt_vm *vm, int count), (vm, count)) \
    F(pt_status, PT_MISUSE, make_vector, (pt_vm *vm, int count), (vm, count)) \
    F(pt_status, PT_MISUSE, make_composite, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, get_bool, (pt_vm *vm, int index, bool *truth), (vm, index, truth)) \
    F(pt_status, PT_MISUSE, get_int, (pt_vm *vm, int index, int64_t *number), (vm, index, number)) \
    F(pt_status, PT_MISUSE, get_float, (pt_vm *vm, int index, double *number), (vm, index, number)) \
    F(pt_status, PT_MISUSE, get_fix, \
      (pt_vm *vm, int index, int64_t *digits, int *scale), (vm, index, digits, scale)) \
    F(pt_status, PT_MISUSE, get_string, \
      (pt_vm *vm, int index, const char **text, size_t *length), (vm, index, text, length)) \
    F(pt_status, PT_MISUSE, get_symbol, \
      (pt_vm *vm, int index, const char **name, size_t *length), (vm, index, name, length)) \
    F(pt_status, PT_MISUSE, get_type, (pt_vm *vm, int index, uint64_t *number), (vm, index, number)) \
    F(pt_status, PT_MISUSE, get_data, \
      (pt_vm *vm, int index, const void *tag, void **data), (vm, index, tag, data)) \
    F(pt_status, PT_MISUSE, length, (pt_vm *vm, int index, size_t *length), (vm, index, length)) \
    F(pt_status, PT_MISUSE, get_item, (pt_vm *vm, int index, size_t position), (vm, index, position)) \
    F(pt_status, PT_MISUSE, set_item, (pt_vm *vm, int index, size_t position), (vm, index, position)) \
    F(pt_status, PT_MISUSE, split, (pt_vm *vm, int index), (vm, index)) \
    F(pt_status, PT_MISUSE, show, \
      (pt_vm *vm, int index, const char **text, size_t *length), (vm, index, text, length)) \
    F(pt_status, PT_MISUSE, keep, (pt_vm *vm, int index, pt_handle *handle), (vm, index, handle)) \
    F(pt_status, PT_MISUSE, push_kept, (pt_vm *vm, pt_handle handle), (vm, handle)) \
    F(pt_status, PT_MISUSE, release, (pt_vm *vm, pt_handle handle), (vm, handle)) \
    F(int, -1, peek, (pt_vm *vm, size_t ahead), (vm, ahead)) \
    F(pt_status, PT_MISUSE, skip, (pt_vm *vm, size_t bytes), (vm, bytes)) \
    F(pt_status, PT_MISUSE, position, (pt_vm *vm, int *line, int *column), (vm, line, column)) \
    F(pt_status, PT_MISUSE, read_operand, (pt_vm *vm), (vm)) \
    F(pt_status, PT_MISUSE, read_end, (pt_vm *vm), (vm))

#define PT_ENTRY_(result, fallback, name, parameters, arguments) result(*name##_) parameters;
struct pt_table_ {
    size_t version;
    PT_FUNCTIONS_(PT_ENTRY_)
};

struct pt_vm {
    const struct pt_table_ *table_;
};

#if defined(__ARM_ARCH_PROFILE) && __ARM_ARCH_PROFILE == 'M'
/* The libraries in one firmware share a runtime, and calling it directly links only what is called. */
#define PT_WRAPPER_(result, fallback, name, parameters, arguments) \
    result pintail_api_##name parameters; \
    static inline result pt_##name parameters { return vm ? pintail_api_##name arguments : fallback; }
static inline size_t pt_version(pt_vm *vm) { return vm ? PT_VERSION : 0; }
#else
#define PT_WRAPPER_(result, fallback, name, parameters, arguments) \
    static inline result pt_##name parameters { return vm ? vm->table_->name##_ arguments : fallback; }
static inline size_t pt_version(pt_vm *vm) { return vm ? vm->table_->version : 0; }
#endif
PT_FUNCTIONS_(PT_WRAPPER_)

#undef PT_FUNCTIONS_
#undef PT_ENTRY_
#undef PT_WRAPPER_

#ifdef __cplusplus
}
#endif

#endif
