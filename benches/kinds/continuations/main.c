// Continuation passing: Fibonacci numbers, and a backtracking search for Pythagorean triples.
// Needs -O2, which turns the tail calls into jumps.
#include <stdio.h>

enum { size = 60 }; // rounds

// Folds x into a running checksum.
static long mix(long sum, long x) {
    return (sum * 31 + x) % 1000003;
}

// One shape serves every continuation: it takes a value, a way to ask for the next, or neither.
typedef struct Closure Closure;
typedef long Code(Closure *self, long value, Closure *next);
struct Closure { Code *code; long x, y; Closure *succeed, *fail; };

// Continuations die in the reverse of the order they were made in, so they come from a stack.
static Closure closures[64], *top = closures;

static Closure *make(Closure closure) {
    *top = closure;
    return top++;
}

static long call(Closure *k, long value, Closure *next) { return k->code(k, value, next); }

static long fib(long n, Closure *k);

static long after_second(Closure *self, long b, Closure *next) {
    top = self;
    return call(self->succeed, self->x + b, next);
}

static long after_first(Closure *self, long a, Closure *next) {
    (void)next;
    long n = self->x;
    top = self;
    return fib(n - 2, make((Closure){after_second, .x = a, .succeed = self->succeed}));
}

static long fib(long n, Closure *k) {
    if (n < 2) return call(k, n, NULL);
    return fib(n - 1, make((Closure){after_first, .x = n, .succeed = k}));
}

static Code choose_again;

// Offers succeed each integer from low to high, with a continuation that asks for the next.
static long choose(long low, long high, Closure *succeed, Closure *fail) {
    if (low > high) return call(fail, 0, NULL);
    return call(succeed, low, make((Closure){choose_again, low + 1, high, succeed, fail}));
}

static long choose_again(Closure *self, long value, Closure *next) {
    (void)value, (void)next;
    top = self;
    return choose(self->x, self->y, self->succeed, self->fail);
}

static long with_c(Closure *self, long c, Closure *next) {
    long a = self->x, b = self->y;
    return a * a + b * b == c * c ? call(self->succeed, a + b + c, next) : call(next, 0, NULL);
}

static long with_b(Closure *self, long b, Closure *next) {
    return choose(b, self->y, make((Closure){with_c, self->x, b, self->succeed, NULL}), next);
}

static long with_a(Closure *self, long a, Closure *next) {
    return choose(a, self->y, make((Closure){with_b, a, self->y, self->succeed, NULL}), next);
}

static long add_perimeter(Closure *self, long perimeter, Closure *next) {
    self->x += perimeter;
    return call(next, 0, NULL);
}

static long finish(Closure *self, long value, Closure *next) {
    (void)value, (void)next;
    return mix(self->x, self->succeed->x);
}

// Has captured the checksum and the limit.
static long sum_perimeters(Closure *self, long x, Closure *next) {
    (void)next;
    Closure *total = make((Closure){.code = add_perimeter});
    Closure *done = make((Closure){finish, .x = mix(self->x, x), .succeed = total});
    return choose(1, self->y, make((Closure){with_a, .y = self->y, .succeed = total}), done);
}

int main(void) {
    long checksum = 0;
    for (int i = 0; i < size; i++) {
        top = closures;
        checksum = fib(24 + i % 3, make((Closure){sum_perimeters, .x = checksum, .y = 100 + i % 20}));
    }
    printf("%ld\n", checksum);
    return 0;
}
