-- Prepare a deck for PowerPoint.

-- Symbols in a line become ordinary text, which every program can show and edit.
function Math(formula)
  if formula.mathtype == "DisplayMath" then return nil end
  -- pandoc 2 leaves no space after the name of a function.
  for _, name in ipairs({ "\\ln", "\\log" }) do
    formula.text = formula.text:gsub(name .. " ([%w\\])", "\\text{" .. name:sub(2) .. "\u{a0}}%1")
  end
  local page = pandoc.Pandoc({ pandoc.Plain({ formula }) })
  local text = pandoc.write(page, "html", { html_math_method = "plain" })
  if text:find("$", 1, true) then
    error("$" .. formula.text .. "$ is too complex for a line of text. Put it between $$ signs.", 0)
  end
  -- Thin spaces are too thin on a slide, and a line could break at them.
  for _, space in ipairs({ "\u{2004}", "\u{2005}", "\u{2006}" }) do
    text = text:gsub(space, "\u{a0}")
  end
  return pandoc.read(text, "html").blocks[1].content
end

-- pandoc would print a picture's description as a caption. It makes alt text of the title.
function Image(image)
  return pandoc.Image({}, (image.src:gsub("#.*", "")), pandoc.utils.stringify(image.caption))
end
