-- Floods a maze from its centre, breadth first, with tables whose keys are pairs of coordinates.

-- A pseudo-random integer from 0 to below limit.
local seed = 1
local function roll(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local size = 400
local steps = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}}
-- A table compares tables by identity, so a pair becomes a string.
local function key(x, y) return x .. "," .. y end

local function make_walls()
  local walls = {}
  for _ = 1, size * size / 4 do walls[key(roll(size), roll(size))] = true end
  return walls
end

local function distances_from(start, walls)
  local distances, queue = {[key(start[1], start[2])] = 0}, {start}
  for _, here in ipairs(queue) do
    local distance = distances[key(here[1], here[2])] + 1
    for _, step in ipairs(steps) do
      local x, y = here[1] + step[1], here[2] + step[2]
      local there = key(x, y)
      if x >= 0 and x < size and y >= 0 and y < size and not walls[there] and not distances[there] then
        distances[there] = distance
        queue[#queue + 1] = {x, y}
      end
    end
  end
  return distances
end

for _ = 1, 6 do
  local count, total = 0, 0
  for _, distance in pairs(distances_from({size / 2, size / 2}, make_walls())) do
    count, total = count + 1, total + distance
  end
  print(count .. " " .. total)
end
