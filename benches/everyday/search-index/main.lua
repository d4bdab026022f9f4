-- Indexes the words of many documents, and ranks the documents for queries of three words.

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

local syllables = {"ka", "lo", "mi", "nu", "pe", "ra", "si", "to", "vu", "ze", "Ba", "Do"}

local function make_text(count)
  local chosen = {}
  for index = 1, count do
    local word = ""
    for _ = 1, roll(3) + 2 do word = word .. pick(syllables) end
    chosen[index] = word
  end
  return table.concat(chosen, " ")
end

local function terms(text) return split(text:lower(), " ") end

-- For each term, an array of pairs of a document and how often the term is in it.
local index, term_count = {}, 0
for document = 0, 7999 do
  local frequencies = {}
  for _, term in ipairs(terms(make_text(120))) do frequencies[term] = (frequencies[term] or 0) + 1 end
  for term, count in pairs(frequencies) do
    if not index[term] then index[term], term_count = {}, term_count + 1 end
    table.insert(index[term], {document, count})
  end
end

local function best_document(query)
  local scores = {}
  for _, term in ipairs(terms(query)) do
    for _, posting in ipairs(index[term] or {}) do
      scores[posting[1]] = (scores[posting[1]] or 0) + posting[2] * #term
    end
  end
  local best, best_score = -1, 0
  for document, score in pairs(scores) do
    if score > best_score or (score == best_score and document < best) then best, best_score = document, score end
  end
  return best
end

local checksum = 0
for _ = 1, 2000 do checksum = checksum + best_document(make_text(3)) end
print(term_count .. " terms, checksum " .. checksum)
