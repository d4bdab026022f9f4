// Counts and removes words, built at run time, in a chained hash table that grows.
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { size = 700000 }; // operations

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

static const char *syllables[] = {"ka", "lo", "min", "tur", "e", "sha", "vi", "dro", "pel", "un",
                                  "qua", "ri", "zo", "bet", "ny", "gal", "os", "fi", "wen", "chu"};

// Spells n in base 20, with a syllable for each of four digits.
static void spell(char *word, long n) {
    for (int i = 0; i < 4; i++, n /= 20) word = stpcpy(word, syllables[n % 20]);
}

static long hash(const char *key) {
    long h = 0;
    for (; *key; key++) h = (h * 33 + *key) & 0xffffff;
    return h;
}

// A bucket is a chain of entries.
typedef struct Entry { char *key; long value; struct Entry *next; } Entry;
typedef struct { Entry **buckets; long width, count; } Table;

static void grow(Table *table) {
    long width = 2 * table->width;
    Entry **buckets = calloc(width, sizeof *buckets);
    for (long i = 0; i < table->width; i++) {
        for (Entry *entry = table->buckets[i], *next; entry; entry = next) {
            Entry **bucket = &buckets[hash(entry->key) % width];
            next = entry->next;
            entry->next = *bucket;
            *bucket = entry;
        }
    }
    free(table->buckets);
    table->buckets = buckets;
    table->width = width;
}

// Adds one to the key's count, and returns that count.
static long increment(Table *table, const char *key) {
    Entry **bucket = &table->buckets[hash(key) % table->width], *entry = *bucket;
    while (entry && strcmp(entry->key, key)) entry = entry->next;
    if (!entry) {
        entry = malloc(sizeof *entry);
        *entry = (Entry){strdup(key), 0, *bucket};
        *bucket = entry;
        if (++table->count > table->width) grow(table);
    }
    return ++entry->value;
}

// Removes the key, and returns the count that it had.
static long remove_key(Table *table, const char *key) {
    Entry **link = &table->buckets[hash(key) % table->width];
    while (*link && strcmp((*link)->key, key)) link = &(*link)->next;
    Entry *entry = *link;
    if (!entry) return 0;
    long value = entry->value;
    *link = entry->next;
    table->count--;
    free(entry->key);
    free(entry);
    return value;
}

int main(void) {
    Table table = {calloc(8, sizeof(Entry *)), 8, 0};
    long checksum = 0;
    for (int i = 0; i < size; i++) {
        char key[16];
        spell(key, next_random(50000));
        checksum = mix(checksum, i % 4 == 0 ? remove_key(&table, key) : increment(&table, key));
    }
    printf("%ld\n%ld\n", table.count, checksum);
    return 0;
}
