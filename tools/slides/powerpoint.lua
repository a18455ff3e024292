-- Prepare a deck for PowerPoint.

local SPACE = "\u{a0}" -- A line cannot break at it.

-- pandoc's spacing differs between its versions. These patterns go before it reads the LaTeX.
local BEFORE = {
  { "%s*\\(ln) ([%w\\])", "\\text{\u{2006}%1\u{2006}}%2" },
  { "%s*\\(log) ([%w\\])", "\\text{\u{2006}%1\u{2006}}%2" },
  { ", ", "\\text{,\u{2006}}" },
  { "%^%*", "\\text{*}" }, -- An asterisk is raised already.
  { "%^{%*}", "\\text{*}" },
}
-- These go after it: no space is thin, or follows a sign, a bracket or a slash.
local AFTER = {
  { "\u{2004}", SPACE }, { "\u{2005}", SPACE }, { "\u{2006}", SPACE }, { SPACE .. SPACE, SPACE },
  { "^(<span[^>]*>)" .. SPACE, "%1" },
  { "([(/])" .. SPACE, "%1" },
  { "(<su[bp]>)" .. SPACE, "%1" },
  { "^(<span[^>]*>−)" .. SPACE, "%1" },
  { "(%(−)" .. SPACE, "%1" },
  { "([=,]" .. SPACE .. "−)" .. SPACE, "%1" },
}

local function replace(text, patterns)
  for _, pair in ipairs(patterns) do
    text = text:gsub(pair[1], pair[2])
  end
  return text
end

-- Symbols in a line become ordinary text, which every program can show and edit.
function Math(formula)
  if formula.mathtype == "DisplayMath" then return nil end
  local page = pandoc.Pandoc({ pandoc.Plain({ pandoc.Math("InlineMath", replace(formula.text, BEFORE)) }) })
  local text = pandoc.write(page, "html", { html_math_method = "plain", wrap_text = "none" })
  local levels = text:gsub("</?em>", "")
  if text:find("$", 1, true) or levels:find("<su[bp]>[^<]*<su[bp]>") then
    error("$" .. formula.text .. "$ is too complex for a line of text. Put it between $$ signs.", 0)
  end
  return pandoc.read(replace(text, AFTER), "html").blocks[1].content
end

-- pandoc would print a picture's description as a caption. It makes alt text of the title.
function Image(image)
  return pandoc.Image({}, (image.src:gsub("#.*", "")), pandoc.utils.stringify(image.caption))
end
