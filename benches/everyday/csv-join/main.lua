-- Reads two CSV texts into records, joins orders to customers, and reports the sales in each city.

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

local cities = {"Aarhus", "Bilbao", "Cork", "Dresden", "Evora", "Florence", "Ghent", "Helsinki", "Izmir", "Jena"}
local products = {"bolt", "bracket", "hinge", "nail", "rivet", "screw", "washer"}

local function customers_text(count)
  local rows = {"id,name,city"}
  for id = 0, count - 1 do rows[#rows + 1] = "C" .. id .. ",Customer " .. id .. "," .. pick(cities) end
  return table.concat(rows, "\n")
end

local function orders_text(count, customers)
  local rows = {"order,customer,product,quantity,cents"}
  for id = 0, count - 1 do
    rows[#rows + 1] = id .. ",C" .. roll(customers) .. "," .. pick(products) .. "," .. roll(20) + 1 .. "," .. roll(5000)
  end
  return table.concat(rows, "\n")
end

local function parse_csv(text)
  local rows = split(text, "\n")
  local columns, records = split(rows[1], ","), {}
  for row = 2, #rows do
    local record = {}
    for index, field in ipairs(split(rows[row], ",")) do record[columns[index]] = field end
    records[row - 1] = record
  end
  return records
end

local function sales_by_city(orders, customers)
  local by_id, sales = {}, {}
  for _, customer in ipairs(customers) do by_id[customer.id] = customer end
  for _, order in ipairs(orders) do
    local city = by_id[order.customer].city
    sales[city] = (sales[city] or 0) + tonumber(order.quantity) * tonumber(order.cents)
  end
  return sales
end

local customers = parse_csv(customers_text(20000))
local sales = sales_by_city(parse_csv(orders_text(400000, 20000)), customers)
table.sort(cities, function(a, b) return sales[a] > sales[b] end)
for _, city in ipairs(cities) do print(city .. " " .. sales[city]) end
