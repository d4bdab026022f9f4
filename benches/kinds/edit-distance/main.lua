-- Dynamic programming over strings: edit distance in two rows, common subsequence in a full table.

local size = 300 -- pairs of strings
local min, max, byte = math.min, math.max, string.byte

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

-- From 200 to 399 of the letters a to f.
local function random_string()
  local bytes = {}
  for i = 1, 200 + random(200) do bytes[i] = 97 + random(6) end
  return string.char(unpack(bytes))
end

local function edit_distance(a, b)
  local above, row = {}, {}
  for j = 0, #b do above[j] = j end
  for i = 1, #a do
    row[0] = i
    for j = 1, #b do
      local replace = above[j - 1] + (byte(a, i) == byte(b, j) and 0 or 1)
      row[j] = min(replace, 1 + min(row[j - 1], above[j]))
    end
    above, row = row, above
  end
  return above[#b]
end

local function common_length(a, b)
  local rows = {}
  for i = 0, #a do
    local row = {}
    for j = 0, #b do row[j] = 0 end
    rows[i] = row
  end
  for i = 1, #a do
    local above, row = rows[i - 1], rows[i]
    for j = 1, #b do
      row[j] = byte(a, i) == byte(b, j) and above[j - 1] + 1 or max(row[j - 1], above[j])
    end
  end
  return rows[#a][#b]
end

local checksum = 0
for _ = 1, size do
  local a = random_string()
  local b = random_string()
  checksum = mix(mix(checksum, edit_distance(a, b)), common_length(a, b))
end
print(checksum)
