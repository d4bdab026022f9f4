-- Half a million long-lived accounts are changed and replaced while short-lived lists are made.

local size = 400000 -- updates
local account_count = 500000
local new_table = require("table.new")

-- Folds x into a running checksum.
local function mix(sum, x)
  return (sum * 31 + x) % 1000003
end

-- A pseudo-random integer from 0 to n-1.
local seed = 1
local function random(n)
  seed = seed * 1002 % 1000003
  return seed % n
end

-- The list of n integers that counts up from start. A cell is {head, tail}; the empty list is false.
local function range(start, n)
  local items = false
  for x = start + n - 1, start, -1 do items = {x, items} end
  return items
end

local function sum(items)
  local total = 0
  while items do total, items = total + items[1], items[2] end
  return total
end

local function take(items, n)
  return n > 0 and {items[1], take(items[2], n - 1)}
end

-- An account has 32 totals, and a list of the last 4 amounts.
local function make_account(id)
  local totals = new_table(32, 0)
  for slot = 1, 32 do totals[slot] = 0 end
  return {totals = totals, recent = range(id, 4)}
end

local function deposit(account, slot, amount)
  account.totals[slot] = account.totals[slot] + amount
  account.recent = {amount, take(account.recent, 3)}
end

local accounts = {}
for id = 0, account_count - 1 do accounts[id] = make_account(id) end

for i = 0, size - 1 do
  local id = random(account_count)
  if i % 4 == 0 then
    accounts[id] = make_account(i)
  else
    deposit(accounts[id], i % 32 + 1, sum(range(i % 100, 30)))
  end
end

local checksum = 0
for id = 0, account_count - 1 do
  local account = accounts[id]
  checksum = mix(checksum, sum(account.recent) + account.totals[id % 32 + 1])
end
print(checksum)
