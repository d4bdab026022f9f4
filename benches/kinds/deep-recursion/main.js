// Builds, maps, appends and folds long lists by plain recursion, 100,000 calls deep.
'use strict';

const { Worker, isMainThread } = require('node:worker_threads');

const size = 60; // rounds
const depth = 100000;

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

function range(from, to) {
  return from < to ? new Cons(from, range(from + 1, to)) : null;
}

function mapList(f, items) {
  return items === null ? null : new Cons(f(items.car), mapList(f, items.cdr));
}

function append(front, back) {
  return front === null ? back : new Cons(front.car, append(front.cdr, back));
}

function foldRight(f, items, result) {
  return items === null ? result : f(items.car, foldRight(f, items.cdr, result));
}

function main() {
  let checksum = 0;
  for (let i = 0; i < size; i++) {
    const pairs = mapList((x) => new Cons(x, i), range(0, depth));
    const all = append(pairs, new Cons(new Cons(i, i), null));
    checksum = foldRight((pair, sum) => mix(sum, pair.car + pair.cdr), all, checksum);
  }
  console.log(checksum);
}

// The main thread's stack is too small; a worker's can be chosen.
if (isMainThread) new Worker(__filename, { resourceLimits: { stackSizeMb: 64 } });
else main();
