// Half a million long-lived accounts are changed and replaced while short-lived lists are made.
#include <stdio.h>
#include <stdlib.h>

enum { size = 400000 }; // updates
enum { account_count = 500000 };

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

// Cells that are no longer needed go on a free list.
typedef struct Cons { long car; struct Cons *cdr; } Cons;
static Cons *free_cells;

static Cons *cons(long car, Cons *cdr) {
    Cons *cell = free_cells;
    if (cell) free_cells = cell->cdr;
    else cell = malloc(sizeof *cell);
    *cell = (Cons){car, cdr};
    return cell;
}

static void release(Cons *items) {
    Cons *last = items;
    while (last->cdr) last = last->cdr;
    last->cdr = free_cells;
    free_cells = items;
}

// The list of n integers that counts up from start.
static Cons *range(long start, long n) {
    Cons *items = NULL;
    for (long x = start + n - 1; x >= start; x--) items = cons(x, items);
    return items;
}

static long sum(const Cons *items) {
    long total = 0;
    for (; items; items = items->cdr) total += items->car;
    return total;
}

static Cons *take(const Cons *items, int n) {
    return n > 0 ? cons(items->car, take(items->cdr, n - 1)) : NULL;
}

// An account has 32 totals, and a list of the last 4 amounts.
typedef struct { long *totals; Cons *recent; } Account;

static Account *make_account(long id) {
    Account *account = malloc(sizeof *account);
    *account = (Account){calloc(32, sizeof(long)), range(id, 4)};
    return account;
}

static void free_account(Account *account) {
    release(account->recent);
    free(account->totals);
    free(account);
}

static void deposit(Account *account, int slot, long amount) {
    Cons *old = account->recent;
    account->totals[slot] += amount;
    account->recent = cons(amount, take(old, 3));
    release(old);
}

int main(void) {
    static Account *accounts[account_count];
    for (int id = 0; id < account_count; id++) accounts[id] = make_account(id);
    for (int i = 0; i < size; i++) {
        long id = next_random(account_count);
        if (i % 4 == 0) {
            free_account(accounts[id]);
            accounts[id] = make_account(i);
        } else {
            Cons *amounts = range(i % 100, 30);
            long amount = sum(amounts);
            release(amounts);
            deposit(accounts[id], i % 32, amount);
        }
    }
    long checksum = 0;
    for (int id = 0; id < account_count; id++) {
        checksum = mix(checksum, sum(accounts[id]->recent) + accounts[id]->totals[id % 32]);
    }
    printf("%ld\n", checksum);
    return 0;
}
