-- Builds, maps, appends and folds long lists by plain recursion, 100,000 calls deep.

local size = 60 -- rounds
local depth = 100000

-- Folds x into a running checksum.
local function mix(sum, x)
  return (sum * 31 + x) % 1000003
end

-- A LuaJIT stack is limited to 65,500 slots. Each function counts down the calls it has room for,
-- then goes on in a new coroutine, which has a stack of its own.
local ROOM = 4000
local function on_new_stack(f, ...) return coroutine.wrap(f)(ROOM, ...) end

-- A list cell is {head, tail}; the empty list is false.
local function range(room, from, to)
  if room == 0 then return on_new_stack(range, from, to) end
  if from >= to then return false end
  local tail = range(room - 1, from + 1, to)
  return {from, tail}
end

local function map_list(room, f, items)
  if room == 0 then return on_new_stack(map_list, f, items) end
  if not items then return false end
  local head, tail = f(items[1]), map_list(room - 1, f, items[2])
  return {head, tail}
end

local function append(room, front, back)
  if room == 0 then return on_new_stack(append, front, back) end
  if not front then return back end
  local tail = append(room - 1, front[2], back)
  return {front[1], tail}
end

local function fold_right(room, f, items, result)
  if room == 0 then return on_new_stack(fold_right, f, items, result) end
  if not items then return result end
  local rest = fold_right(room - 1, f, items[2], result)
  return f(items[1], rest)
end

local function mix_pair(pair, sum) return mix(sum, pair[1] + pair[2]) end

local checksum = 0
for i = 0, size - 1 do
  local tagged = map_list(ROOM, function(x) return {x, i} end, range(ROOM, 0, depth))
  local all = append(ROOM, tagged, {{i, i}, false})
  checksum = fold_right(ROOM, mix_pair, all, checksum)
end
print(checksum)
