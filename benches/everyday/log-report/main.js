// Writes a web server's log, and reports the hits, errors and median time of each section of the site.
'use strict';

// A pseudo-random integer from 0 to below limit.
let seed = 1;
function roll(limit) {
  seed = (seed * 48271) % 2147483647;
  return seed % limit;
}

const pick = (items) => items[roll(items.length)];

const sections = ['account', 'api', 'blog', 'cart', 'help', 'images', 'search', 'shop'];
const statuses = [200, 200, 200, 200, 200, 304, 404, 500];

function logLine() {
  return `10.0.0.${roll(250)} GET /${pick(sections)}/page-${roll(1000)}.html ${pick(statuses)} ${roll(900)}ms`;
}

function parseLine(line) {
  const fields = line.split(' ');
  return {
    client: fields[0],
    section: fields[2].split('/')[1],
    status: parseInt(fields[3], 10),
    time: parseInt(fields[4].slice(0, -2), 10),
  };
}

const logText = Array.from({ length: 300000 }, logLine).join('\n');
const groups = new Map();
for (const hit of logText.split('\n').map(parseLine)) {
  if (!groups.has(hit.section)) groups.set(hit.section, []);
  groups.get(hit.section).push(hit);
}
const pad = (number, width) => String(number).padStart(width);
for (const section of [...groups.keys()].sort()) {
  const hits = groups.get(section);
  const times = hits.map((hit) => hit.time).sort((a, b) => a - b);
  const clients = new Set(hits.map((hit) => hit.client)).size;
  const errors = hits.filter((hit) => hit.status >= 400).length;
  console.log(`${section.padEnd(8)} ${pad(hits.length, 6)} hits ${pad(clients, 3)} clients ${pad(errors, 5)} errors ` +
    `${pad(times[times.length >> 1], 3)} ms`);
}
