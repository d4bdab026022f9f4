-- Does in main.dl what a person would, with Neovim's own commands, and prints what Neovim then shows.

---@param what string
---@param has_happened fun(): any
local function wait_for(what, has_happened)
  assert(vim.wait(60000, has_happened, 10), "timed out waiting for " .. what)
end

---@param text string
local function say(text)
  io.stdout:write(text, "\n")
end

---@param buffer integer
---@return string[]
local function lines(buffer)
  return vim.api.nvim_buf_get_lines(buffer, 0, -1, true)
end

local function drive()
  local main = vim.api.nvim_get_current_buf()
  wait_for("diagnostics", function() return #vim.diagnostic.get(main) > 0 end)
  local diagnostics = vim.diagnostic.get(main)
  table.sort(diagnostics, function(one, other) return one.lnum < other.lnum end)
  for _, it in ipairs(diagnostics) do
    say(("diagnostic %d:%d %s"):format(it.lnum + 1, it.col, it.message:match("[^\n]*")))
  end

  vim.cmd([[3s/ (if 1)/)/]])
  vim.cmd([[normal! 3GI(list ]])
  wait_for("the diagnostics to go", function() return #vim.diagnostic.get(main) == 0 end)
  say("after the edit: 0 diagnostics")

  vim.fn.search("area")
  vim.lsp.buf.hover()
  wait_for("a floating window", function() return #vim.api.nvim_list_wins() == 2 end)
  local float = vim.api.nvim_list_wins()[2]
  local help = table.concat(lines(vim.api.nvim_win_get_buf(float)), " ")
  say("hover: " .. vim.trim((help:gsub("```", ""):gsub("─", ""):gsub(" +", " "))))
  vim.api.nvim_win_close(float, true)

  if vim.lsp.buf.format then
    vim.lsp.buf.format({ timeout_ms = 60000 })
  else
    vim.lsp.buf.formatting_sync(nil, 60000)
  end
  say("formatted: " .. table.concat(lines(main), "|"))

  vim.cmd("normal! gg")
  vim.fn.search("area")
  vim.lsp.buf.definition()
  wait_for("a jump", function() return vim.api.nvim_get_current_buf() ~= main end)
  local cursor = vim.api.nvim_win_get_cursor(0)
  say(("definition: %s %d:%d"):format(vim.fn.expand("%:t"), cursor[1], cursor[2]))
end

local succeeded, reason = pcall(drive)
if not succeeded then
  io.stderr:write(reason, "\n")
end
vim.cmd(succeeded and "qall!" or "cquit!")
