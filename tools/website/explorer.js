// Explorers, played from the frames that frames.py recorded.

/** A place for SVG. Inline, it changes in the same refresh as the control, as no image would. */
function makeLayer() {
  const host = document.createElement("div");
  const root = host.attachShadow({ mode: "open" }); // The layers' ids would otherwise clash.
  let shown;
  const draw = (svg) => {
    if (svg !== shown) root.innerHTML = `<style>svg {width: 100%; height: 100%}</style>${svg}`;
    shown = svg;
  };
  return { host, draw };
}

function startExplorer(form) {
  const [picture, readout] = form.querySelectorAll(".picture, [role=status]");
  const chunks = JSON.parse(form.querySelector("script").textContent);
  const controls = [...form.querySelectorAll(".control")].map((row) => ({
    row,
    input: row.querySelector("input, select"),
    texts: JSON.parse(row.dataset.texts),
    home: Number(row.dataset.default),
    free: "free" in row.dataset,
  }));
  const [axes, marks] = [makeLayer(), makeLayer()];
  const [files, frames, requests] = [new Map(), new Map(), new Map()];
  for (const file in chunks) for (const key of chunks[file]) files.set(key, file);
  const defaults = controls.map((control) => control.home);
  let setting = defaults;
  let timer;

  function load(file) {
    const keep = (chunk) => {
      for (const [key, [k, ...rest]] of Object.entries(chunk.frames))
        frames.set(key, [chunk.axes[k], ...rest]);
    };
    const forget = () => requests.delete(file); // The next move will try again.
    if (!requests.has(file)) requests.set(file, unpack(file).then(keep, forget));
    return requests.get(file);
  }

  /** The setting after control `k` goes to a stop, which may send others back to their defaults. */
  function moved(k, stop) {
    const stays = (j) => controls[j].free || controls[k].free;
    return setting.map((now, j) => (j === k ? stop : stays(j) ? now : defaults[j]));
  }

  function paint([lower, upper, numbers]) {
    readout.style.minHeight = `${readout.offsetHeight}px`; // Or the page below would jump.
    readout.innerHTML = numbers;
    if (!axes.host.isConnected) picture.replaceChildren(axes.host, marks.host);
    axes.draw(lower);
    marks.draw(upper);
  }

  function showControls() {
    controls.forEach(({ row, input, texts }, k) => {
      input[input.type === "checkbox" ? "checked" : "value"] = setting[k];
      if (input.type !== "range") return;
      input.setAttribute("aria-valuetext", texts[setting[k]]);
      row.querySelector("b").textContent = texts[setting[k]];
    });
  }

  async function show(wanted) {
    const key = String((setting = wanted));
    showControls();
    if (!frames.has(key)) {
      paint(["", "", "Loading…"]); // The old picture would now be a wrong one.
      await load(files.get(key));
      if (setting !== wanted) return;
    }
    paint(frames.get(key) ?? ["", "", "The picture did not load. Move a control to try again."]);
  }

  function pause() {
    clearInterval(timer);
    timer = undefined;
    readout.removeAttribute("aria-live");
    for (const button of form.querySelectorAll(".play")) button.textContent = "Play";
  }

  function play(k, button) {
    const last = controls[k].texts.length - 1;
    if (setting[k] === last) show(moved(k, 0));
    button.textContent = "Pause";
    readout.setAttribute("aria-live", "off");
    timer = setInterval(() => {
      if (setting[k] === last) return pause();
      const next = moved(k, setting[k] + 1);
      if (frames.has(String(next))) show(next);
      else load(files.get(String(next))).then(() => frames.has(String(next)) || halt(next));
    }, 1000 * form.dataset.seconds);
  }

  function halt(wanted) {
    pause();
    show(wanted);
  }

  controls.forEach(({ row, input, texts }, k) => {
    input.oninput = () => halt(moved(k, +input[input.type === "checkbox" ? "checked" : "value"]));
    for (const button of row.querySelectorAll("[data-step]"))
      button.onclick = () => {
        const stop = setting[k] + Number(button.dataset.step);
        if (stop in texts) halt(moved(k, stop));
      };
    const button = row.querySelector(".play");
    if (button) button.onclick = () => (timer ? pause() : play(k, button));
  });
  form.onsubmit = () => false;
  form.onreset = (event) => {
    event.preventDefault();
    halt(defaults);
  };

  // The first step of each control loads as the explorer comes into view, and the rest once used.
  const watcher = new IntersectionObserver(([{ isIntersecting }]) => {
    if (!isIntersecting) return;
    watcher.disconnect();
    const near = setting.flatMap((now, k) => [-1, 0, 1].map((by) => String(moved(k, now + by))));
    for (const key of near) if (files.has(key)) load(files.get(key));
  }, { rootMargin: "300px" });
  watcher.observe(form);
  const loadAll = async () => {
    for (const file in chunks) await load(file);
  };
  for (const use of ["input", "click"]) form.addEventListener(use, loadAll, { once: true });

  showControls();
  form.querySelector("fieldset").disabled = false;
}

document.querySelectorAll(".explorer").forEach(startExplorer);
