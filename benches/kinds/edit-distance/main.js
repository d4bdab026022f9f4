// Dynamic programming over strings: edit distance in two rows, common subsequence in a full table.
'use strict';

const size = 300; // pairs of strings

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

// From 200 to 399 of the letters a to f.
function randomString() {
  return String.fromCharCode(...Array.from({ length: 200 + random(200) }, () => 97 + random(6)));
}

function editDistance(a, b) {
  let above = new Array(b.length + 1).fill(0), row = new Array(b.length + 1).fill(0);
  for (let j = 0; j <= b.length; j++) above[j] = j;
  for (let i = 0; i < a.length; i++) {
    row[0] = i + 1;
    for (let j = 0; j < b.length; j++) {
      const replace = above[j] + (a.charCodeAt(i) === b.charCodeAt(j) ? 0 : 1);
      row[j + 1] = Math.min(replace, 1 + Math.min(row[j], above[j + 1]));
    }
    [above, row] = [row, above];
  }
  return above[b.length];
}

function commonLength(a, b) {
  const table = Array.from({ length: a.length + 1 }, () => new Array(b.length + 1).fill(0));
  for (let i = 0; i < a.length; i++) {
    const above = table[i], row = table[i + 1];
    for (let j = 0; j < b.length; j++) {
      row[j + 1] = a.charCodeAt(i) === b.charCodeAt(j) ? above[j] + 1 : Math.max(row[j], above[j + 1]);
    }
  }
  return table[a.length][b.length];
}

function main() {
  let checksum = 0;
  for (let i = 0; i < size; i++) {
    const a = randomString(), b = randomString();
    checksum = mix(mix(checksum, editDistance(a, b)), commonLength(a, b));
  }
  console.log(checksum);
}

main();
