// Explorers, played from the frames that frames.py recorded.

const narrow = matchMedia("(max-width: 640px)");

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

/** The frames of one layout, by number. `chunks` has the first number and address of each file. */
function makeFilm(chunks) {
  const [frames, requests] = [[], new Map()];
  function load(number) {
    const [first, file] = chunks.findLast(([first]) => first <= number);
    const keep = (chunk) =>
      chunk.frames.forEach(([k, ...rest], n) => (frames[first + n] = [chunk.axes[k], ...rest]));
    const forget = () => requests.delete(file); // The next move will try again.
    if (!requests.has(file)) requests.set(file, unpack(file).then(keep, forget));
    return requests.get(file);
  }
  return { frames, load };
}

/**
 * Move a slider by a tap or a sideways drag. On a touch screen the slider itself gets no touches,
 * since it would also move at the start of a scroll.
 */
function followFinger(track, input) {
  const [THUMB, SLOP] = [16, 6]; // pixels
  let start, dragging;
  function follow({ clientX }) {
    const { left, width } = input.getBoundingClientRect();
    input.value = Math.round((input.max * (clientX - left - THUMB / 2)) / (width - THUMB));
    input.dispatchEvent(new Event("input", { bubbles: true }));
  }
  track.onpointerdown = (event) => {
    if (event.target !== track || input.matches(":disabled")) return;
    [start, dragging] = [event, false];
    track.setPointerCapture(event.pointerId);
  };
  track.onpointermove = (event) => {
    if (!start) return;
    const [across, down] = [event.screenX - start.screenX, event.screenY - start.screenY];
    dragging ||= Math.abs(across) > Math.max(SLOP, Math.abs(down));
    if (dragging) follow(event);
  };
  track.onpointerup = (event) => {
    if (start && (dragging || Math.abs(event.screenY - start.screenY) < SLOP)) {
      follow(event);
      input.focus({ preventScroll: true });
    }
    start = undefined;
  };
  track.onpointercancel = () => (start = undefined);
}

function startExplorer(form) {
  const [picture, readout] = form.querySelectorAll(".picture, [role=status]");
  const chunks = JSON.parse(form.querySelector("script").textContent);
  const films = [makeFilm(chunks.wide), makeFilm(chunks.narrow)];
  const film = () => films[+narrow.matches];
  const controls = [...form.querySelectorAll(".control")].map((row) => ({
    row,
    input: row.querySelector("input, select"),
    texts: JSON.parse(row.dataset.texts),
    stride: Number(row.dataset.stride),
  }));
  const [axes, marks] = [makeLayer(), makeLayer()];
  const defaults = controls.map(({ row }) => Number(row.dataset.default));
  let setting = defaults;
  let timer;

  const numberOf = (stops) => stops.reduce((sum, stop, k) => sum + stop * controls[k].stride, 0);
  const moved = (k, stop) => setting.map((now, j) => (j === k ? stop : now));

  /** Load, nearest first, each frame that a move of one control by at most `steps` can reach. */
  async function loadAround(steps) {
    const [from, most] = [setting, Math.max(...controls.map(({ texts }) => texts.length))];
    for (let by = 0; by <= Math.min(steps, most) && setting === from; by++) {
      const near = controls.flatMap(({ texts }, k) =>
        [from[k] - by, from[k] + by].filter((stop) => stop in texts).map((stop) => moved(k, stop)),
      );
      await Promise.all(near.map(numberOf).map(film().load));
    }
  }

  function paint([lower, upper, numbers]) {
    readout.style.minHeight = `${readout.offsetHeight}px`; // Or the page below would jump.
    readout.innerHTML = numbers;
    if (!axes.host.isConnected) picture.replaceChildren(axes.host, marks.host);
    axes.draw(lower);
    marks.draw(upper);
  }

  function showControls() {
    form.dataset.frame = numberOf(setting); // answers.js reads this.
    controls.forEach(({ row, input, texts }, k) => {
      input[input.type === "checkbox" ? "checked" : "value"] = setting[k];
      if (input.type !== "range") return;
      input.setAttribute("aria-valuetext", texts[setting[k]]);
      row.querySelector("b").textContent = texts[setting[k]];
    });
  }

  async function show(wanted) {
    const [number, { frames, load }] = [numberOf((setting = wanted)), film()];
    showControls();
    if (!frames[number]) {
      paint(["", "", "Loading…"]); // The old picture would now be a wrong one.
      await load(number);
      if (setting !== wanted) return;
    }
    paint(frames[number] ?? ["", "", "The picture did not load. Move a control to try again."]);
    // After the picture is on the screen, so that loading does not delay it.
    requestAnimationFrame(() => setTimeout(() => setting === wanted && loadAround(Infinity)));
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
      const [number, { frames, load }] = [numberOf(next), film()];
      if (frames[number]) show(next);
      else load(number).then(() => frames[number] || halt(next));
    }, 1000 * form.dataset.seconds);
  }

  function halt(wanted) {
    pause();
    show(wanted);
  }

  controls.forEach(({ row, input, texts }, k) => {
    input.oninput = () => halt(moved(k, +input[input.type === "checkbox" ? "checked" : "value"]));
    if (input.type === "range") followFinger(input.parentNode, input);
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
  narrow.addEventListener("change", () => {
    readout.style.minHeight = "";
    if (axes.host.isConnected) show([...setting]);
  });

  const watcher = new IntersectionObserver(([{ isIntersecting }]) => {
    if (!isIntersecting) return;
    watcher.disconnect();
    loadAround(1);
  }, { rootMargin: "300px" });
  watcher.observe(form);

  showControls();
  form.querySelector("fieldset").disabled = false;
}

document.querySelectorAll(".explorer").forEach(startExplorer);
