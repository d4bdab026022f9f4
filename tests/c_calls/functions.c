/* Functions for `conventions.dl`. A C compiler has made their side of each call, so the two sides cannot share a mistake. */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Each argument has its own weight in the result. */
#define ADD(argument) sum = sum * 3 + (argument)

/* More integers than there are registers, with 64-bit ones at odd places. */
int64_t integers(int8_t a, int64_t b, uint8_t c, int16_t d, uint64_t e, uint16_t f, int32_t g, uint32_t h,
                 bool i, size_t j, int8_t k, int64_t l, int16_t m, uint8_t n, int32_t o, int64_t p) {
    int64_t sum = 0;
    ADD(a); ADD(b); ADD(c); ADD(d); ADD((int64_t)e); ADD(f); ADD(g); ADD(h);
    ADD(i); ADD((int64_t)j); ADD(k); ADD(l); ADD(m); ADD(n); ADD(o); ADD(p);
    return sum;
}

/* More floats than there are registers, with single ones that fill the gaps before doubles. */
double floats(float a, double b, float c, float d, double e, double f, double g, double h, double i, double j,
              float k, int32_t l, double m, float n) {
    double sum = 0;
    ADD(a); ADD(b); ADD(c); ADD(d); ADD(e); ADD(f); ADD(g); ADD(h); ADD(i); ADD(j); ADD(k); ADD(l); ADD(m); ADD(n);
    return sum;
}

/* A compiler may leave the rest of the register as it was. */
int8_t low_i8(int64_t number) { return (int8_t)number; }
uint16_t low_u16(int64_t number) { return (uint16_t)number; }
uint32_t low_u32(int64_t number) { return (uint32_t)number; }
bool is_odd(int64_t number) { return number & 1; }
float half(float number) { return number / 2; }

int64_t call_integers(int64_t (*callback)(int8_t, int64_t, uint8_t, int16_t, uint64_t, uint16_t, int32_t, uint32_t,
                                          bool, size_t, int8_t, int64_t, int16_t, uint8_t, int32_t, int64_t)) {
    return 1 + callback(-1, -5000000000, 255, -4, 5000000000, 65535, -7, 4000000000u, true, 10, -11, 12, -13, 14, -15, 16);
}

float call_floats(float (*callback)(float, double, float, float, double, double, double, double, double, double,
                                    float, int32_t, double, float)) {
    return 1 + callback(1.5f, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, -12, 13, 14.25f);
}

struct record {
    uint8_t mark;
    void *next;
    int16_t weights[3];
    double value;
    size_t count;
    int64_t total;
    float last;
};

size_t fill(struct record *record) {
    record->mark = 1;
    record->next = record;
    record->weights[2] = -3;
    record->value = 4.5;
    record->count = 5;
    record->total = -6;
    record->last = 7.25f;
    return sizeof *record;
}

/* The C back end has a function of this name too. */
int32_t box(int32_t number) { return number + 1; }
