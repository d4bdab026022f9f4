// Dynamic programming over strings: edit distance in two rows, common subsequence in a full table.
#include <stdio.h>

enum { size = 300 }; // pairs of strings
enum { longest = 399 };

static int min(int a, int b) { return a < b ? a : b; }
static int max(int a, int b) { return a > b ? a : b; }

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

// Writes from 200 to 399 of the letters a to f, and returns how many.
static int random_string(char *text) {
    int length = 200 + next_random(200);
    for (int i = 0; i < length; i++) text[i] = 'a' + next_random(6);
    return length;
}

static int edit_distance(const char *a, int m, const char *b, int n) {
    int rows[2][longest + 1], *above = rows[0], *row = rows[1];
    for (int j = 0; j <= n; j++) above[j] = j;
    for (int i = 0; i < m; i++) {
        row[0] = i + 1;
        for (int j = 0; j < n; j++) {
            row[j + 1] = min(above[j] + (a[i] != b[j]), 1 + min(row[j], above[j + 1]));
        }
        int *spare = above;
        above = row;
        row = spare;
    }
    return above[n];
}

static int common_length(const char *a, int m, const char *b, int n) {
    static int table[longest + 1][longest + 1]; // the first row and column stay zero
    for (int i = 0; i < m; i++) {
        int *above = table[i], *row = table[i + 1];
        for (int j = 0; j < n; j++) row[j + 1] = a[i] == b[j] ? above[j] + 1 : max(row[j], above[j + 1]);
    }
    return table[m][n];
}

int main(void) {
    long checksum = 0;
    for (int i = 0; i < size; i++) {
        char a[longest], b[longest];
        int m = random_string(a);
        int n = random_string(b);
        checksum = mix(mix(checksum, edit_distance(a, m, b, n)), common_length(a, m, b, n));
    }
    printf("%ld\n", checksum);
    return 0;
}
