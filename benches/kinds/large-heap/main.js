// Half a million long-lived accounts are changed and replaced while short-lived lists are made.
'use strict';

const size = 400000; // updates
const accountCount = 500000;

class Cons {
  constructor(car, cdr) {
    this.car = car;
    this.cdr = cdr;
  }
}

// Folds x into a running checksum.
function mix(sum, x) {
  return (sum * 31 + x) % 1000003;
}

// A pseudo-random integer from 0 to n-1.
let seed = 1;
function random(n) {
  seed = (seed * 1002) % 1000003;
  return seed % n;
}

// The list of n integers that counts up from start.
function range(start, n) {
  let items = null;
  for (let x = start + n - 1; x >= start; x--) items = new Cons(x, items);
  return items;
}

function sum(items) {
  let total = 0;
  for (; items !== null; items = items.cdr) total += items.car;
  return total;
}

const take = (items, n) => (n > 0 ? new Cons(items.car, take(items.cdr, n - 1)) : null);

// An account has 32 totals, and a list of the last 4 amounts.
class Account {
  constructor(id) {
    this.totals = new Array(32).fill(0);
    this.recent = range(id, 4);
  }

  deposit(slot, amount) {
    this.totals[slot] += amount;
    this.recent = new Cons(amount, take(this.recent, 3));
  }
}

function main() {
  const accounts = Array.from({ length: accountCount }, (_, id) => new Account(id));
  for (let i = 0; i < size; i++) {
    const id = random(accountCount);
    if (i % 4 === 0) accounts[id] = new Account(i);
    else accounts[id].deposit(i % 32, sum(range(i % 100, 30)));
  }
  let checksum = 0;
  accounts.forEach((account, id) => {
    checksum = mix(checksum, sum(account.recent) + account.totals[id % 32]);
  });
  console.log(checksum);
}

main();
