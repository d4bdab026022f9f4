// Checks forms, of which half have a fault. A failed check raises an error, and the faults are counted.
'use strict';

// A pseudo-random integer from 0 to below limit.
let seed = 1;
function roll(limit) {
  seed = (seed * 48271) % 2147483647;
  return seed % limit;
}

const pick = (items) => items[roll(items.length)];

const names = ['Ada', 'Grace', 'Edsger', 'Barbara', 'Niklaus', 'Frances', ''];
const ages = ['18', '27', '36', '45', '64', '81', '140', 'old'];
const addresses = ['ada@example.org', 'grace@example.com', 'ed@example.net', 'b@example.org', 'nobody'];

// Strings are thrown, since an Error would record a stack trace that the twins do not.
function required(form, field) {
  if (form[field] === '') throw `${field} is missing`;
  return form[field];
}

function integerField(form, field, low, high) {
  const number = parseInt(required(form, field), 10);
  if (Number.isNaN(number)) throw `${field} is not a number`;
  if (number < low || number > high) throw `${field} is out of range`;
  return number;
}

function checkForm(form) {
  required(form, 'name');
  if (!required(form, 'email').includes('@')) throw 'email has no @';
  return integerField(form, 'age', 0, 120);
}

const faults = new Map();
let years = 0;
for (let count = 0; count < 2000000; count++) {
  const form = { name: pick(names), age: pick(ages), email: pick(addresses) };
  try {
    years += checkForm(form);
  } catch (fault) {
    faults.set(fault, (faults.get(fault) ?? 0) + 1);
  }
}

console.log(`${years} years`);
for (const fault of [...faults.keys()].sort()) console.log(`${faults.get(fault)} ${fault}`);
