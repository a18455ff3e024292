// The search page. lunr indexes the passages that search.py wrote, in the browser.

const GREEK = {
  α: "alpha", β: "beta", γ: "gamma", δ: "delta", ε: "epsilon", θ: "theta", κ: "kappa", λ: "lambda",
  μ: "mu", ν: "nu", ρ: "rho", σ: "sigma", τ: "tau", ω: "omega",
};
const MOST_RESULTS = 30;

/** Spell words one way, so that R₀, R_0 and R0 are the same, and so are β and beta. */
function wordsOf(text) {
  const plain = text.toLowerCase().normalize("NFKD").replace(/\p{M}|_(?=\d)/gu, "");
  return plain.replace(/[α-ω]/g, (x) => ` ${GREEK[x] ?? ""} `).match(/[a-z0-9]+/g) ?? [];
}

function indexOf(passages) {
  return lunr(function () {
    this.field("heading", { boost: 8 });
    this.field("text");
    passages.forEach(({ heading, text, boost }, id) =>
      this.add({ id, heading: wordsOf(heading), text: wordsOf(text) }, { boost }),
    );
  });
}

/** Passages with all the words, or else with words that begin so, or else with one wrong letter. */
function search(index, words) {
  const presence = lunr.Query.presence.REQUIRED;
  const ways = [
    () => ({}),
    (word) => (word.length > 2 ? { wildcard: lunr.Query.wildcard.TRAILING } : {}),
    (word) => (word.length > 3 ? { editDistance: 1 } : {}),
  ];
  for (const way of words.length ? ways : []) {
    const found = index.query((query) => {
      for (const word of words) query.term(lunr.stemmer(new lunr.Token(word)).toString(), {
        presence, usePipeline: false, ...way(word),
      });
    });
    if (found.length) return found;
  }
  return [];
}

/** Some words of a passage, around the first that was found, with those in bold. */
function excerpt(text, stems) {
  const words = text.split(" ");
  const isFound = (word) => wordsOf(word).some((x) => `${lunr.stemmer(new lunr.Token(x))}` in stems);
  const start = Math.max(words.findIndex(isFound) - 12, 0);
  const shown = words.slice(start, start + 40);
  const parts = shown.flatMap((x) => [isFound(x) ? element("b", { textContent: x }) : x, " "]);
  return [start ? "… " : "", ...parts, start + 40 < words.length ? "…" : ""];
}

async function startSearch(form) {
  const [input, status, list] = document.querySelectorAll("#search input, #count, #results");
  input.value = new URLSearchParams(location.search).get("q") ?? "";
  status.textContent = "Loading…";
  form.onsubmit = () => false;
  const passages = await unpack(form.dataset.passages);
  const index = indexOf(passages);
  input.oninput = () => {
    const words = wordsOf(input.value).filter((x) => lunr.stopWordFilter(new lunr.Token(x)));
    const found = search(index, words);
    const rows = found.slice(0, MOST_RESULTS).map(({ ref, matchData }) => {
      const { address, page, heading, text } = passages[ref];
      const [row, words] = [element("li"), element("p")];
      words.append(...excerpt(text, matchData.metadata));
      const where = element("span", { className: "about", textContent: page });
      row.append(element("a", { href: address, textContent: heading }), " ", where, words);
      return row;
    });
    list.replaceChildren(...rows);
    const first = found.length > rows.length ? ` These are the first ${rows.length}.` : "";
    if (!words.length) status.textContent = "Type a term, such as herd immunity.";
    else if (!found.length) status.textContent = "Nothing was found. Try fewer words, or others.";
    else status.textContent = `Passages found: ${found.length}.${first}`;
    history.replaceState(null, "", `?${new URLSearchParams({ q: input.value })}`);
  };
  input.oninput();
}

const searchForm = document.querySelector("#search");
if (searchForm)
  addEventListener("DOMContentLoaded", () =>
    startSearch(searchForm).catch(() => {
      document.querySelector("#count").textContent = "The search did not load. Reload the page.";
    }),
  );
