// Builds, maps, appends and folds long lists by plain recursion, 100,000 calls deep.
#include <stdio.h>

enum { size = 60 }; // rounds
enum { depth = 100000 };

// Folds x into a running checksum.
static long mix(long sum, long x) {
    return (sum * 31 + x) % 1000003;
}

typedef union { long n; struct Cons *cell; } Value;
typedef struct Cons { Value car, cdr; } Cons;

// Cells come from an arena that is unwound after each round.
static Cons cells[4 * depth + 2], *cells_top;

static Value number(long n) { return (Value){.n = n}; }
static const Value nil = {.cell = NULL};

static Value cons(Value car, Value cdr) {
    *cells_top = (Cons){car, cdr};
    return (Value){.cell = cells_top++};
}

static Value range(long from, long to) {
    return from < to ? cons(number(from), range(from + 1, to)) : nil;
}

static Value map_list(Value (*f)(Value, Value), Value captured, Value items) {
    if (!items.cell) return nil;
    Value head = f(items.cell->car, captured);
    return cons(head, map_list(f, captured, items.cell->cdr));
}

static Value append(Value front, Value back) {
    return front.cell ? cons(front.cell->car, append(front.cell->cdr, back)) : back;
}

static long fold_right(long (*f)(Value, long), Value items, long result) {
    return items.cell ? f(items.cell->car, fold_right(f, items.cell->cdr, result)) : result;
}

static long mix_pair(Value pair, long sum) { return mix(sum, pair.cell->car.n + pair.cell->cdr.n); }

int main(void) {
    long checksum = 0;
    for (int i = 0; i < size; i++) {
        cells_top = cells;
        Value pairs = map_list(cons, number(i), range(0, depth));
        Value all = append(pairs, cons(cons(number(i), number(i)), nil));
        checksum = fold_right(mix_pair, all, checksum);
    }
    printf("%ld\n", checksum);
    return 0;
}
