// The downloads, the menu, whatever is wider than the screen, and the mathematics.

// A link from one file to another shows the notebook as raw text, and does not save it.
const link = document.querySelector("a[download$='.ipynb']");
if (link && location.protocol === "file:")
  link.addEventListener("click", async (event) => {
    event.preventDefault();
    const href = URL.createObjectURL(new Blob([await unpack(`${link.href}.js`)]));
    element("a", { href, download: link.download }).click();
  });

// Only the browser knows the site's address, and Colab cannot reach a file on this computer.
const wheel = document.querySelector("#wheel");
if (wheel && location.protocol !== "file:") {
  wheel.nextElementSibling.lastElementChild.textContent = `%pip install ${wheel.href}`;
  wheel.nextElementSibling.hidden = false;
}

const menu = document.querySelector("nav details");
const roomy = matchMedia("(min-width: 1100px)");
roomy.onchange = () => (menu.open = roomy.matches);
roomy.onchange();
menu.addEventListener("click", (event) => event.target.closest("a") && roomy.onchange());
// Not by scrollIntoView, after which the Tab key would start from there.
menu.ontoggle = () => {
  menu.parentNode.scrollTop = (menu.querySelector("[aria-current]")?.offsetTop ?? 0) - 200;
};

/** Mark the boxes that scroll sideways. The keyboard stops at those, and page.css adds a sign. */
function markScrollers() {
  const boxes = [...document.querySelectorAll("pre, .wide, .display")];
  const scrolls = boxes.map((box) => box.scrollWidth > box.clientWidth);
  boxes.forEach((box, k) => (scrolls[k] ? (box.tabIndex = 0) : box.removeAttribute("tabindex")));
}
new ResizeObserver(markScrollers).observe(document.querySelector("main"));

for (const figure of document.querySelectorAll("figure:not(.explorer figure)")) {
  const button = element("button", { type: "button", className: "enlarge", textContent: "Enlarge" });
  button.onclick = () => (button.textContent = figure.classList.toggle("large") ? "Fit" : "Enlarge");
  figure.append(button);
}

window.MathJax = {
  // An unknown command is then an error, which the tests find, and not red text.
  tex: { inlineMath: [["$", "$"]], packages: { "[-]": ["noundefined"] } },
  // The menu would make a tab stop of every formula. Screen readers get MathML without it.
  options: { ignoreHtmlClass: "no-math", processHtmlClass: "math", enableMenu: false },
  startup: {
    async pageReady() {
      await MathJax.startup.defaultPageReady();
      // A formula cannot break across lines, so a long one gets a line of its own.
      const long = [...document.querySelectorAll("p .math")].filter((x) => x.offsetWidth > 280);
      for (const formula of long) formula.classList.add("wide");
      markScrollers();
    },
  },
};
