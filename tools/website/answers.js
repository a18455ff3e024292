// Check typed numbers, or the setting of an explorer, by the verdicts that answers.py recorded.

/** Read a decimal or a fraction. Anything else is NaN: a comma could mean two things. */
function readNumber(text) {
  const parts = text.replaceAll("−", "-").split("/").map((part) => part.trim());
  const decimal = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i;
  if (parts.length > 2 || !parts.every((part) => decimal.test(part))) return NaN;
  return parts[0] / (parts[1] ?? 1);
}

/** Return a status and a message, as `check` does. Each window is [centre, within, message]. */
function judge(texts, [right, ...slips]) {
  if (texts.some((text) => !text))
    return ["Not attempted", texts.length > 1 ? "Type a number in each box." : "Type a number."];
  const values = texts.map(readNumber);
  if (!values.every(Number.isFinite))
    return ["Not checked", "Type only a number, such as 1500, 0.25, 1/4 or 2.5e-3, with no comma or unit."];
  const misses = ([centre, within]) => values.map((x, k) => Math.abs(x - centre[k]) > within[k]);
  const found = [right, ...slips].find((window) => !misses(window).includes(true));
  if (found) return [found === right ? "Correct" : "Not yet", found[2]];
  if (values.length > 1) return ["Not yet", `Number ${misses(right).indexOf(true) + 1} is not right.`];
  return ["Not yet", `${texts[0]} is too ${values[0] > right[0][0] ? "large" : "small"}.`];
}

for (const form of document.querySelectorAll(".answer")) {
  const status = form.querySelector("[role=status]");
  const typed = () => [...form.querySelectorAll("input")].map((input) => input.value.trim());
  const explorer = document.querySelector(`#explorer-${form.dataset.explorer}`);
  // A verdict goes when its answer changes.
  form.oninput = () => status.replaceChildren();
  if (explorer) new MutationObserver(form.oninput).observe(explorer, { attributes: true });
  form.onsubmit = async (event) => {
    event.preventDefault();
    const [heading, message] = await unpack(form.dataset.verdicts).then(
      (verdicts) => (explorer ? verdicts[explorer.dataset.frame] : judge(typed(), verdicts)),
      () => ["Not checked", "A file did not load. Try again."],
    );
    status.dataset.status = heading;
    status.replaceChildren(element("b", { textContent: `${heading}.` }), ` ${message}`);
  };
  form.querySelector("fieldset").disabled = false;
}
