// Objects with methods: shapes are measured and grown, and tallies are fed the bytes of a text.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { size = 20000 }; // rounds
enum { shape_count = 300 };

// Folds x into a running checksum.
static long mix(long sum, long x) {
    return (sum * 31 + x) % 1000003;
}

// A pseudo-random integer from 0 to n-1.
static long next_random(long n) {
    static long seed = 1;
    seed = seed * 1002 % 1000003;
    return seed % n;
}

// A shape points to its class's methods.
typedef struct Shape Shape;
typedef struct { long (*area)(const Shape *); void (*grow)(Shape *, long); } Class;
struct Shape {
    const Class *class;
    union {
        long side;
        struct { long width, height; };
        struct { Shape *first, *second; };
    };
};

static long area(const Shape *shape) { return shape->class->area(shape); }
static void grow(Shape *shape, long amount) { shape->class->grow(shape, amount); }
static void stretch(long *side, long amount) { *side = 1 + (*side + amount) % 50; }

static long square_area(const Shape *this) { return this->side * this->side; }
static void square_grow(Shape *this, long amount) { stretch(&this->side, amount); }
static const Class square = {square_area, square_grow};

static long rectangle_area(const Shape *this) { return this->width * this->height; }
static void rectangle_grow(Shape *this, long amount) {
    stretch(&this->width, amount);
    stretch(&this->height, 2 * amount);
}
static const Class rectangle = {rectangle_area, rectangle_grow};

static long pair_area(const Shape *this) { return area(this->first) + area(this->second); }
static void pair_grow(Shape *this, long amount) {
    grow(this->first, amount);
    grow(this->second, amount);
}
static const Class pair = {pair_area, pair_grow};

static Shape *random_shape(void) {
    Shape *shape = malloc(sizeof *shape);
    long kind = next_random(4);
    if (kind == 0) {
        shape->class = &pair;
        shape->first = random_shape();
        shape->second = random_shape();
    } else if (kind == 1) {
        shape->class = &square;
        shape->side = next_random(50);
    } else {
        shape->class = &rectangle;
        shape->width = next_random(50);
        shape->height = next_random(50);
    }
    return shape;
}

// Feeding a tally a byte updates its value.
typedef struct { long value; long (*step)(long, long); } Tally;
static void feed(Tally *tally, long byte) { tally->value = tally->step(tally->value, byte); }

static long count_space(long spaces, long byte) { return spaces + (byte == ' '); }
static long keep_highest(long highest, long byte) { return byte > highest ? byte : highest; }

int main(void) {
    char text[300] = "";
    for (int i = 0; i < 6; i++) strcat(text, "a pintail dabbles in the shallows at dusk; ");
    Shape *shapes[shape_count];
    for (int i = 0; i < shape_count; i++) shapes[i] = random_shape();
    long checksum = 0;
    for (int i = 0; i < size; i++) {
        long total = 0;
        for (int j = 0; j < shape_count; j++) {
            grow(shapes[j], i % 7);
            total += area(shapes[j]) + (shapes[j]->class == &square);
        }
        Tally tallies[] = {{0, count_space}, {0, keep_highest}, {0, mix}};
        for (int j = 0; j < 3; j++) {
            for (const char *byte = text; *byte; byte++) feed(&tallies[j], *byte);
            total += tallies[j].value;
        }
        checksum = mix(checksum, total);
    }
    printf("%ld\n", checksum);
    return 0;
}
