-- Writes a web server's log, and reports the hits, errors and median time of each section of the site.

-- A pseudo-random integer from 0 to below limit.
local seed = 1
local function roll(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local function pick(items) return items[roll(#items) + 1] end

local function split(text, separator)
  local parts, from = {}, 1
  while true do
    local at = text:find(separator, from, true)
    parts[#parts + 1] = text:sub(from, at and at - 1)
    if not at then return parts end
    from = at + #separator
  end
end

local sections = {"account", "api", "blog", "cart", "help", "images", "search", "shop"}
local statuses = {200, 200, 200, 200, 200, 304, 404, 500}

local function log_line()
  return ("10.0.0.%d GET /%s/page-%d.html %d %dms"):format(roll(250), pick(sections), roll(1000), pick(statuses), roll(900))
end

local function parse_line(line)
  local fields = split(line, " ")
  return {
    client = fields[1],
    section = split(fields[3], "/")[2],
    status = tonumber(fields[4]),
    time = tonumber(fields[5]:sub(1, -3)),
  }
end

local written = {}
for index = 1, 300000 do written[index] = log_line() end
local groups, names = {}, {}
for _, line in ipairs(split(table.concat(written, "\n"), "\n")) do
  local hit = parse_line(line)
  if not groups[hit.section] then
    groups[hit.section] = {}
    names[#names + 1] = hit.section
  end
  table.insert(groups[hit.section], hit)
end
table.sort(names)
for _, section in ipairs(names) do
  local times, seen, clients, errors = {}, {}, 0, 0
  for index, hit in ipairs(groups[section]) do
    times[index] = hit.time
    if not seen[hit.client] then seen[hit.client], clients = true, clients + 1 end
    if hit.status >= 400 then errors = errors + 1 end
  end
  table.sort(times)
  local median = times[math.floor(#times / 2) + 1]
  print(("%-8s %6d hits %3d clients %5d errors %3d ms"):format(section, #times, clients, errors, median))
end
