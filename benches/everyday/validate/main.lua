-- Checks forms, of which half have a fault. A failed check raises an error, and the faults are counted.

-- A pseudo-random integer from 0 to below limit.
local seed = 1
local function roll(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local function pick(items) return items[roll(#items) + 1] end

local names = {"Ada", "Grace", "Edsger", "Barbara", "Niklaus", "Frances", ""}
local ages = {"18", "27", "36", "45", "64", "81", "140", "old"}
local addresses = {"ada@example.org", "grace@example.com", "ed@example.net", "b@example.org", "nobody"}

local function required(form, field)
  if form[field] == "" then error(field .. " is missing", 0) end
  return form[field]
end

local function integer_field(form, field, low, high)
  local number = tonumber(required(form, field))
  if not number then error(field .. " is not a number", 0) end
  if number < low or number > high then error(field .. " is out of range", 0) end
  return number
end

local function check_form(form)
  required(form, "name")
  if not required(form, "email"):find("@", 1, true) then error("email has no @", 0) end
  return integer_field(form, "age", 0, 120)
end

local faults, years = {}, 0
for _ = 1, 2000000 do
  local form = {name = pick(names), age = pick(ages), email = pick(addresses)}
  local is_valid, result = pcall(check_form, form)
  if is_valid then years = years + result else faults[result] = (faults[result] or 0) + 1 end
end

print(years .. " years")
local sorted = {}
for fault in pairs(faults) do sorted[#sorted + 1] = fault end
table.sort(sorted)
for _, fault in ipairs(sorted) do print(faults[fault] .. " " .. fault) end
