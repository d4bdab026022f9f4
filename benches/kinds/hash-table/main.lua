-- Counts and removes words, built at run time, in a chained hash table that grows.

local size = 700000 -- operations
local floor = math.floor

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

local syllables = {[0] = "ka", "lo", "min", "tur", "e", "sha", "vi", "dro", "pel", "un",
                   "qua", "ri", "zo", "bet", "ny", "gal", "os", "fi", "wen", "chu"}

-- Spells n in base 20, with a syllable for each of four digits.
local function word(n)
  return syllables[n % 20] .. syllables[floor(n / 20) % 20]
    .. syllables[floor(n / 400) % 20] .. syllables[floor(n / 8000)]
end

local function hash(key)
  local h = 0
  for i = 1, #key do h = (h * 33 + key:byte(i)) % 16777216 end
  return h
end

-- A bucket is a chain of entries that ends in false.
local function make_buckets(n)
  local buckets = {}
  for i = 1, n do buckets[i] = false end
  return buckets
end

local function grow(map)
  local width = 2 * map.width
  local buckets = make_buckets(width)
  for i = 1, map.width do
    local entry = map.buckets[i]
    while entry do
      local following, index = entry.next, hash(entry.key) % width + 1
      entry.next = buckets[index]
      buckets[index] = entry
      entry = following
    end
  end
  map.buckets, map.width = buckets, width
end

-- Adds one to the key's count, and returns that count.
local function increment(map, key)
  local buckets, index = map.buckets, hash(key) % map.width + 1
  local entry = buckets[index]
  while entry and entry.key ~= key do entry = entry.next end
  if not entry then
    entry = {key = key, value = 0, next = buckets[index]}
    buckets[index] = entry
    map.count = map.count + 1
    if map.count > map.width then grow(map) end
  end
  entry.value = entry.value + 1
  return entry.value
end

-- Removes the key, and returns the count that it had.
local function remove(map, key)
  local buckets, index = map.buckets, hash(key) % map.width + 1
  local previous, entry = false, buckets[index]
  while entry and entry.key ~= key do previous, entry = entry, entry.next end
  if not entry then return 0 end
  if previous then previous.next = entry.next else buckets[index] = entry.next end
  map.count = map.count - 1
  return entry.value
end

local map = {buckets = make_buckets(8), width = 8, count = 0}
local checksum = 0
for i = 0, size - 1 do
  local key = word(random(50000))
  checksum = mix(checksum, i % 4 == 0 and remove(map, key) or increment(map, key))
end
print(map.count)
print(checksum)
