// Multiplies float matrices, then solves a system with the product by Gaussian elimination.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { size = 20 }; // systems solved
enum { order = 200 };

// A pseudo-random integer from 0 to n-1.
static long next_random(long n) {
    static long seed = 1;
    seed = seed * 1002 % 1000003;
    return seed % n;
}

// A matrix is an array of rows.
static double **make_matrix(int n) {
    double **rows = malloc(n * sizeof *rows);
    for (int i = 0; i < n; i++) rows[i] = malloc(n * sizeof **rows);
    return rows;
}

static void randomise(double **a, int n) {
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) a[i][j] = next_random(1000) / 1000.0 - 0.5;
    }
}

static void multiply(double **product, double **a, double **b, int n) {
    for (int i = 0; i < n; i++) {
        for (int j = 0; j < n; j++) {
            double sum = 0.0;
            for (int k = 0; k < n; k++) sum += a[i][k] * b[k][j];
            product[i][j] = sum;
        }
    }
}

// Makes a upper triangular, with partial pivoting, and does the same row operations on b.
static void eliminate(double **a, double *b, int n) {
    for (int k = 0; k < n; k++) {
        int best = k;
        for (int i = k + 1; i < n; i++) {
            if (fabs(a[i][k]) > fabs(a[best][k])) best = i;
        }
        double *pivot = a[best], right = b[best];
        a[best] = a[k]; a[k] = pivot;
        b[best] = b[k]; b[k] = right;
        for (int i = k + 1; i < n; i++) {
            double *row = a[i], factor = row[k] / pivot[k];
            for (int j = k; j < n; j++) row[j] -= factor * pivot[j];
            b[i] -= factor * b[k];
        }
    }
}

// Finds the x for which a x is all ones.
static void solve(double **a, double *x, int n) {
    for (int i = 0; i < n; i++) x[i] = 1.0;
    eliminate(a, x, n);
    for (int i = n - 1; i >= 0; i--) {
        double rest = x[i];
        for (int j = i + 1; j < n; j++) rest -= a[i][j] * x[j];
        x[i] = rest / a[i][i];
    }
}

int main(void) {
    double **a = make_matrix(order), **b = make_matrix(order), **product = make_matrix(order);
    double x[order], total = 0.0;
    for (int round = 0; round < size; round++) {
        randomise(a, order);
        randomise(b, order);
        multiply(product, a, b, order);
        solve(product, x, order);
        for (int i = 0; i < order; i++) total += fabs(x[i]);
    }
    printf("%f\n", total);
    return 0;
}
