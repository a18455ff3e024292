// Start reveal.js, and set up the mathematics.

const { width, height } = document.querySelector(".reveal").dataset;
Reveal.initialize({
  width: +width,
  height: +height,
  margin: 0,
  maxScale: 10,
  center: false,
  hash: true,
  controls: false,
  progress: false,
  transition: "none",
  scrollActivationWidth: null,
  plugins: [RevealNotes],
});

for (const form of document.querySelectorAll(".explorer")) {
  form.setAttribute("data-prevent-swipe", "");
  // A control keeps the arrow keys after a click. A clicker's keys must still turn the page.
  form.addEventListener("keydown", (event) => {
    const turn = { PageDown: Reveal.next, PageUp: Reveal.prev, Escape: () => {} }[event.key];
    // reveal.js leaves a slider's keys alone, but not those of a menu or a button.
    if (turn || event.key === " " || event.target.matches("select")) event.stopPropagation();
    if (!turn) return;
    event.preventDefault();
    event.target.blur();
    turn();
  });
}

window.MathJax = {
  tex: { packages: { "[-]": ["noundefined"] } },
  options: { ignoreHtmlClass: "no-math", processHtmlClass: "math", enableMenu: false },
  // A hidden slide cannot be measured, so the size is given.
  chtml: { matchFontHeight: false, scale: 1.1 },
};
