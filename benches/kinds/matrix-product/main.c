// Multiplies float matrices by adding multiples of rows, which makes the inner loop element-wise.
#include <stdio.h>
#include <stdlib.h>

enum { size = 40 }; // products
enum { order = 200 };

// A matrix is an array of rows.
static double **zero_matrix(void) {
    double **rows = malloc(order * sizeof *rows);
    for (int i = 0; i < order; i++) rows[i] = calloc(order, sizeof **rows);
    return rows;
}

static void free_matrix(double **rows) {
    for (int i = 0; i < order; i++) free(rows[i]);
    free(rows);
}

static double **multiply(double **a, double **b) {
    double **product = zero_matrix();
    for (int i = 0; i < order; i++) {
        double *sums = product[i];
        for (int k = 0; k < order; k++) {
            double factor = a[i][k], *row = b[k];
            for (int j = 0; j < order; j++) sums[j] += factor * row[j];
        }
    }
    return product;
}

int main(void) {
    double **step = zero_matrix();
    for (int i = 0; i < order; i++) {
        for (int j = 0; j < order; j++) step[i][j] = (i * 7 + j * 3) % 11 / 1000.0;
    }
    double **power = step;
    for (int round = 0; round < size; round++) {
        double **next = multiply(power, step);
        if (power != step) free_matrix(power);
        power = next;
    }
    printf("%ld\n", (long)(power[3][5] * 1000000000.0));
}
