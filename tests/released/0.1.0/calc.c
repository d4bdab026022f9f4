/* A plugin for cidk. It adds the opcode `calc`, for infix arithmetic from left to right, and the
 * method `%`:
 *
 *     link "./libcalc.so";
 *     calc(2 + 3 * 4 % 7);
 *
 * The reader pushes the ops piece by piece, as it meets their parts. */

#include <ctype.h>
#include <pintail.h>
#include <stdio.h>
#include <string.h>

#define TRY(call)                             \
    do {                                      \
        pt_status status_ = (call);           \
        if (status_ != PT_OK) return status_; \
    } while (0)

/* Groups nest by recursion, so there must be a limit. */
enum { MAX_DEPTH = 500 };

static pt_status group(pt_vm *vm, int depth);

/* Skips space, and gives the next byte. */
static int next(pt_vm *vm) {
    while (isspace(pt_peek(vm, 0))) pt_skip(vm, 1);
    return pt_peek(vm, 0);
}

/* Skips `word` if it comes next and stands alone. */
static bool accept(pt_vm *vm, const char *word) {
    size_t length = strlen(word);
    next(vm);
    for (size_t at = 0; at < length; at++)
        if (pt_peek(vm, at) != word[at]) return false;
    int after = pt_peek(vm, length);
    return (isspace(after) || after == '(') && pt_skip(vm, length) == PT_OK;
}

static bool at_id(pt_vm *vm) {
    int byte = next(vm);
    return byte > 0 && !isdigit(byte) && !strchr("(){}:;\"\\_", byte) && !(byte == '-' && isdigit(pt_peek(vm, 1)));
}

/* Reads an operand and sets it aside, since its place in the ops is not yet known. */
static pt_status set_aside(pt_vm *vm, pt_handle *text) {
    TRY(pt_read_operand(vm));
    TRY(pt_keep(vm, -1, text));
    return pt_pop(vm, 1);
}

static pt_status emit(pt_vm *vm, const char *before, pt_handle text, const char *after) {
    TRY(pt_push_string(vm, before));
    TRY(pt_push_kept(vm, text));
    TRY(pt_release(vm, text));
    return pt_push_string(vm, after);
}

/* Reads `(a b)`, emits each operand between `before` and `after`, and counts them. */
static pt_status operands(pt_vm *vm, const char *before, const char *after, int *count) {
    TRY(pt_skip(vm, 1));
    for (*count = 0; next(vm) != ')'; ++*count) {
        TRY(pt_push_string(vm, before));
        TRY(pt_read_operand(vm));
        TRY(pt_push_string(vm, after));
    }
    return pt_skip(vm, 1);
}

/* Whether the list that comes next is one of plain names, with `=` behind it. */
static bool at_parameters(pt_vm *vm) {
    size_t at = 1;
    while (pt_peek(vm, at) > 0 && !strchr("(){}\"", pt_peek(vm, at))) at++;
    if (pt_peek(vm, at++) != ')') return false;
    while (isspace(pt_peek(vm, at))) at++;
    return pt_peek(vm, at) == '=' && (isspace(pt_peek(vm, at + 1)) || pt_peek(vm, at + 1) == '(');
}

static pt_status function(pt_vm *vm, pt_handle name, int depth) {
    int count;
    TRY(emit(vm, "defun ", name, "("));
    TRY(operands(vm, "", ":Num ", &count));
    accept(vm, "=");
    TRY(pt_push_string(vm, ")(Num) {"));
    TRY(group(vm, depth + 1));
    return pt_push_string(vm, "};");
}

static pt_status call(pt_vm *vm, pt_handle name) {
    int count;
    char ending[16];
    TRY(operands(vm, "push ", ";", &count));
    snprintf(ending, sizeof ending, " %d;", count);
    return emit(vm, "dispatch ", name, ending);
}

/* Reads a term or a definition, and tells which. */
static pt_status item(pt_vm *vm, int depth, bool *is_term);

/* Reads any definitions, and then a term. */
static pt_status term(pt_vm *vm, int depth) {
    bool is_term = false;
    while (!is_term) TRY(item(vm, depth, &is_term));
    return PT_OK;
}

static pt_status definition(pt_vm *vm, const char *opcode, pt_handle name, int depth) {
    TRY(emit(vm, opcode, name, " {"));
    TRY(term(vm, depth + 1));
    return pt_push_string(vm, "};");
}

static pt_status item(pt_vm *vm, int depth, bool *is_term) {
    pt_handle name;
    *is_term = true;
    if (depth > MAX_DEPTH) return pt_raise(vm, "this is nested too deeply for `calc`");
    if (next(vm) == '_') return pt_skip(vm, 1);
    if (next(vm) == '(') {
        TRY(pt_push_string(vm, "do {"));
        TRY(group(vm, depth + 1));
        return pt_push_string(vm, "};");
    }
    if (next(vm) == ')') return pt_raise(vm, "expected a term");
    if (accept(vm, "const")) {
        *is_term = false;
        TRY(set_aside(vm, &name));
        if (!accept(vm, "=")) return pt_raise(vm, "expected `=` behind the name of the constant");
        return definition(vm, "defconst ", name, depth);
    }
    bool is_id = at_id(vm);
    TRY(set_aside(vm, &name));
    if (is_id && pt_peek(vm, 0) == '(') {
        *is_term = !at_parameters(vm);
        return *is_term ? call(vm, name) : function(vm, name, depth);
    }
    *is_term = !(is_id && accept(vm, "="));
    return *is_term ? emit(vm, "push ", name, ";") : definition(vm, "let ", name, depth);
}

static pt_status group(pt_vm *vm, int depth) {
    if (next(vm) != '(') return pt_raise(vm, "expected `(`");
    TRY(pt_skip(vm, 1));
    bool has_term = false;
    while (!has_term && next(vm) != ')') TRY(item(vm, depth, &has_term));
    while (next(vm) != ')') {
        pt_handle operation;
        if (!at_id(vm)) return pt_raise(vm, "expected an operator or `)`");
        TRY(set_aside(vm, &operation));
        TRY(term(vm, depth));
        TRY(emit(vm, "dispatch ", operation, " 2;"));
    }
    return pt_skip(vm, 1);
}

static pt_status read_calc(pt_vm *vm, void *data) {
    (void)data;
    TRY(group(vm, 0));
    return pt_read_end(vm);
}

static pt_status remainder_of(pt_vm *vm, void *data) {
    (void)data;
    int64_t dividend, divisor;
    TRY(pt_get_int(vm, 0, &dividend));
    TRY(pt_get_int(vm, 1, &divisor));
    if (divisor == 0) return pt_raise(vm, "there is no remainder of a division by zero");
    return pt_push_int(vm, divisor == -1 ? 0 : dividend % divisor);
}

pt_status pintail_plugin(pt_vm *vm) {
    TRY(pt_extend(vm, PT_OPCODE, "calc", 0, read_calc, NULL));
    return pt_define(vm, "%[Int Int]", 2, remainder_of, NULL);
}
