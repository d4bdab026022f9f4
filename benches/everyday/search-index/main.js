// Indexes the words of many documents, and ranks the documents for queries of three words.
'use strict';

// A pseudo-random integer from 0 to below limit.
let seed = 1;
function roll(limit) {
  seed = (seed * 48271) % 2147483647;
  return seed % limit;
}

const pick = (items) => items[roll(items.length)];

const syllables = ['ka', 'lo', 'mi', 'nu', 'pe', 'ra', 'si', 'to', 'vu', 'ze', 'Ba', 'Do'];

function makeText(count) {
  const chosen = [];
  for (let index = 0; index < count; index++) {
    let word = '';
    for (let left = roll(3) + 2; left > 0; left--) word += pick(syllables);
    chosen.push(word);
  }
  return chosen.join(' ');
}

const terms = (text) => text.toLowerCase().split(' ');

// For each term, an array of pairs of a document and how often the term is in it.
const index = new Map();
for (let document = 0; document < 8000; document++) {
  const frequencies = new Map();
  for (const term of terms(makeText(120))) frequencies.set(term, (frequencies.get(term) ?? 0) + 1);
  for (const [term, count] of frequencies) {
    if (!index.has(term)) index.set(term, []);
    index.get(term).push([document, count]);
  }
}

function bestDocument(query) {
  const scores = new Map();
  for (const term of terms(query)) {
    for (const posting of index.get(term) ?? []) {
      scores.set(posting[0], (scores.get(posting[0]) ?? 0) + posting[1] * term.length);
    }
  }
  let best = -1;
  let bestScore = 0;
  for (const [document, score] of scores) {
    if (score > bestScore || (score === bestScore && document < best)) {
      best = document;
      bestScore = score;
    }
  }
  return best;
}

let checksum = 0;
for (let query = 0; query < 2000; query++) checksum += bestDocument(makeText(3));
console.log(`${index.size} terms, checksum ${checksum}`);
