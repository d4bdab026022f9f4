// Counts and removes words, built at run time, in a chained hash table that grows.
'use strict';

const size = 700000; // operations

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

const syllables = ['ka', 'lo', 'min', 'tur', 'e', 'sha', 'vi', 'dro', 'pel', 'un',
                   'qua', 'ri', 'zo', 'bet', 'ny', 'gal', 'os', 'fi', 'wen', 'chu'];

// Spells n in base 20, with a syllable for each of four digits.
function word(n) {
  return syllables[n % 20] + syllables[Math.floor(n / 20) % 20]
    + syllables[Math.floor(n / 400) % 20] + syllables[Math.floor(n / 8000)];
}

function hash(key) {
  let h = 0;
  for (let i = 0; i < key.length; i++) h = (h * 33 + key.charCodeAt(i)) & 0xffffff;
  return h;
}

// A bucket is a chain of entries.
class Table {
  constructor() {
    this.buckets = new Array(8).fill(null);
    this.count = 0;
  }

  grow() {
    const buckets = new Array(2 * this.buckets.length).fill(null);
    for (let entry of this.buckets) {
      while (entry !== null) {
        const next = entry.next, index = hash(entry.key) % buckets.length;
        entry.next = buckets[index];
        buckets[index] = entry;
        entry = next;
      }
    }
    this.buckets = buckets;
  }

  // Adds one to the key's count, and returns that count.
  increment(key) {
    const buckets = this.buckets, index = hash(key) % buckets.length;
    let entry = buckets[index];
    while (entry !== null && entry.key !== key) entry = entry.next;
    if (entry === null) {
      entry = buckets[index] = { key, value: 0, next: buckets[index] };
      if (++this.count > buckets.length) this.grow();
    }
    return ++entry.value;
  }

  // Removes the key, and returns the count that it had.
  remove(key) {
    const buckets = this.buckets, index = hash(key) % buckets.length;
    let previous = null, entry = buckets[index];
    for (; entry !== null && entry.key !== key; entry = entry.next) previous = entry;
    if (entry === null) return 0;
    if (previous !== null) previous.next = entry.next;
    else buckets[index] = entry.next;
    this.count--;
    return entry.value;
  }
}

function main() {
  const table = new Table();
  let checksum = 0;
  for (let i = 0; i < size; i++) {
    const key = word(random(50000));
    checksum = mix(checksum, i % 4 === 0 ? table.remove(key) : table.increment(key));
  }
  console.log(table.count);
  console.log(checksum);
}

main();
