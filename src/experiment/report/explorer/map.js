// The map and the controls. The map's elements are made once for a run, and only their looks change with the time.

const [WIDTH, HEIGHT, MARGIN] = [700, 560, 36];
/** Names are shown once at most so many places are in view. */
const MOST_NAMED = 70;
/** A map with more links than this hides those that carry nothing in the step. */
const MOST_IDLE_SHOWN = 400;

const scene = {
  zoom: 1,
  shift: [0, 0],
  /** @type {{element: Element, target: Element, ends: [number, number], directions: number[]}[]} */
  links: [],
  /** @type {{element: Element, glyph: Element, name: Element, bars: Element[]}[]} */
  places: [],
  /** The size of the places and the links, which is less where many are in view. */
  scale: 1,
  timer: 0,
};

/** @param {number} place */
function unzoomed(place) {
  const [x, y] = state.entry.layout[place];
  return [MARGIN + ((WIDTH - 2 * MARGIN) * x) / 1000, MARGIN + ((HEIGHT - 2 * MARGIN) * y) / 1000];
}

/** @param {number} place */
function onScreen(place) {
  return unzoomed(place).map((value, axis) => value * scene.zoom + scene.shift[axis]);
}

/** The places and the link that the open panel is about. */
function marked() {
  const { place, link, viewing } = state.chosen;
  if (place !== undefined) return { places: [place], link: null };
  const ends = link ?? viewing?.link ?? null;
  const places = [...(ends ?? []), ...(link ? [] : [viewing?.place, viewing?.source?.[1]])];
  return { places: /** @type {number[]} */ (places.filter(Number.isInteger)), link: ends };
}

function buildMap() {
  const pairs = new Map();
  for (const [direction, ends] of state.run.links.entries()) {
    const name = [Math.min(...ends), Math.max(...ends)].join();
    if (!pairs.has(name)) pairs.set(name, { ends, directions: [] });
    pairs.get(name).directions.push(direction);
  }
  scene.links = [...pairs.values()].map(({ ends, directions }) => {
    const title = ends.map((/** @type {number} */ end) => state.run.places[end].name).join(" – ");
    const target = svg("path", { class: "link", fill: "none" }, svg("title", {}, title));
    target.addEventListener("click", () => {
      const [busier] = [...directions].sort((a, b) => sum(loadAt(b, state.step).bytes) - sum(loadAt(a, state.step).bytes));
      choose({ link: state.run.links[busier] });
    });
    return { element: svg("path", { class: "load", fill: "none", "pointer-events": "none" }), target, ends, directions };
  });
  scene.places = state.run.places.map((place, index) => {
    const { isCache } = cacheAt(index, 0);
    const outline = isCache
      ? svg("rect", { x: -15, y: -6, width: 30, height: 12, fill: "#fff", stroke: "#444" })
      : svg("circle", { r: 6, fill: place.origin ? "#222" : "#fff", stroke: "#444" });
    const bar = (/** @type {unknown} */ _, /** @type {number} */ level) =>
      svg("rect", { y: -5.5, height: 11, fill: levelColour(level) });
    const bars = Array.from({ length: isCache ? state.levels : 0 }, bar);
    const [glyph, name] = [svg("g", {}, outline, ...bars), svg("text", { y: 19 }, place.name)];
    const element = svg("g", { class: isCache ? "place cache" : "place" }, svg("title", {}, place.name), glyph, name);
    element.addEventListener("click", () => choose({ place: index }));
    return { element, glyph, name, bars };
  });
  const layer = (/** @type {Element[]} */ elements) => {
    const group = svg("g", {});
    for (const element of elements) group.append(element);
    return group;
  };
  byId("map").replaceChildren(
    layer(scene.links.map((link) => link.target)),
    layer(scene.links.map((link) => link.element)),
    layer(scene.places.map((place) => place.element)),
  );
}

/** After the map has been moved or zoomed, or something else has been opened. */
function placeMap() {
  const at = state.run.places.map((_, place) => onScreen(place));
  const inView = at.filter(([x, y]) => x >= 0 && x <= WIDTH && y >= 0 && y <= HEIGHT).length;
  const { places } = marked();
  scene.scale = Math.min(1, Math.max(0.22, Math.sqrt(40 / Math.max(1, inView))));
  for (const { element, target, ends } of scene.links) {
    const [[x1, y1], [x2, y2]] = ends.map((end) => at[end]);
    // A link within one row of the tree is bent, or it would run through the places between its ends.
    const bend = y1 === y2 ? Math.min(90 * scene.zoom, 0.3 * Math.abs(x2 - x1)) : 0;
    const d = bend > 0 ? `M${x1} ${y1}Q${(x1 + x2) / 2} ${y1 - bend} ${x2} ${y2}` : `M${x1} ${y1}L${x2} ${y2}`;
    set(element, { d });
    set(target, { d });
  }
  for (const [place, { element, glyph, name }] of scene.places.entries()) {
    const isMarked = places.includes(place);
    set(element, { transform: `translate(${at[place]})` });
    set(glyph, { transform: `scale(${isMarked ? 1.1 : scene.scale})`, "stroke-width": isMarked ? 3 : 1 });
    set(name, { display: isMarked || inView <= MOST_NAMED ? "inline" : "none", "font-weight": isMarked ? 700 : 400 });
    if (isMarked) element.parentNode?.append(element);
  }
  paintMap();
}

/** @param {number} load */
function loadColour(load) {
  return `hsl(22,${100 * Math.sqrt(load)}%,${82 - 40 * load}%)`;
}

/** After the time has moved. */
function paintMap() {
  const { link, places } = marked();
  for (const { element, target, ends, directions } of scene.links) {
    const loads = directions.map((direction) => loadAt(direction, state.step));
    const load = Math.min(1, Math.round(25 * Math.max(...loads.map((one) => one.load))) / 25);
    const isUp = loads.every((one) => one.isUp);
    const isMarked = link !== null && ends.every((end) => link.includes(end));
    const isIdle = isUp && loads.every((one) => sum(one.bytes) === 0);
    const isShown = !isIdle || scene.links.length <= MOST_IDLE_SHOWN || ends.some((end) => places.includes(end));
    for (const part of [element, target]) set(part, { display: isShown ? "inline" : "none" });
    const width = (1.5 + 6 * load) * Math.max(scene.scale, 0.35);
    set(element, { stroke: isUp ? loadColour(load) : "#000", "stroke-width": width, "stroke-dasharray": isUp ? "none" : "4 4" });
    set(target, { stroke: isMarked ? "#ffe14d" : "transparent", "stroke-width": isMarked ? 16 : 12 * scene.scale });
  }
  for (const [place, { bars }] of scene.places.entries()) {
    const { levels } = cacheAt(place, state.step);
    const room = Math.max(state.run.places[place].capacity_bytes, sum(levels), 1);
    let x = -14.5;
    for (const [level, bar] of bars.entries()) {
      const width = Math.round((58 * (levels[level] ?? 0)) / room) / 2;
      set(bar, { x, width });
      x += width;
    }
  }
}

/** @param {number} step */
function showStep(step) {
  state.step = Math.max(0, Math.min(step, state.run.ends_s.length - 1));
  const [start, end] = [startOf(state.step), state.run.ends_s[state.step]];
  const seconds = (/** @type {number} */ time) => Number(time.toFixed(3));
  byId("time").value = String(state.step);
  byId("clock").textContent = `${seconds(start)} to ${seconds(end)} s${start < state.run.warmup_s ? ", in the warm-up" : ""}`;
  paintMap();
  drawPanel();
}

/**
 * Opens a cache, a link or a viewing.
 * @param {Chosen} chosen
 * @param {boolean} reveals Whether to bring it into view, on a map that is too large to read at once.
 */
function choose(chosen, reveals = false) {
  state.chosen = chosen;
  const at = marked().places.map(unzoomed);
  if (reveals && at.length > 0 && (scene.zoom > 1 || state.run.places.length > MOST_NAMED)) {
    const ranges = [0, 1].map((axis) => [Math.min(...at.map((one) => one[axis])), Math.max(...at.map((one) => one[axis]))]);
    const fits = ranges.map(([low, high], axis) => (0.7 * [WIDTH, HEIGHT][axis]) / (high - low));
    scene.zoom = Math.max(1, Math.min(...fits, Math.sqrt(state.run.places.length / 20)));
    scene.shift = ranges.map(([low, high], axis) => [WIDTH, HEIGHT][axis] / 2 - (scene.zoom * (low + high)) / 2);
  }
  placeMap();
  drawPanel();
  byId("panel").scrollTop = 0;
}

/**
 * Another run opens at the same time and with the same cache or link, so that schemes can be compared.
 * @param {RunEntry[]} entries
 * @param {number} index
 */
function openRun(entries, index) {
  const before = state.run.places ? { time: startOf(state.step), names: state.run.places.map((place) => place.name) } : null;
  state.entry = entries[index];
  state.run = JSON.parse(document.querySelectorAll("script.run")[index].textContent ?? "");
  state.levels = state.entry.bitrates_mbps?.length ?? 1;
  for (const steps of state.run.caches) for (const step of steps) state.levels = Math.max(state.levels, step[4].length);
  const isSameMap = before?.names.join("\n") === state.run.places.map((place) => place.name).join("\n");
  state.chosen = isSameMap ? { place: state.chosen.place, link: state.chosen.link } : {};
  if (!isSameMap) Object.assign(scene, { zoom: 1, shift: [0, 0] });
  byId("time").max = String(state.run.ends_s.length - 1);
  byId("names").replaceChildren(...state.run.places.slice(0, 5000).map((place) => set(html("option"), { value: place.name })));
  const loads = [0, 0.25, 0.5, 1].map((load) => key(loadColour(load), percent(load)));
  const levels = Array.from({ length: state.levels }, (_, level) => key(levelColour(level), levelName(level)));
  byId("legend").replaceChildren("Link load:", ...loads, "(dashed if down)", html("br"), "Cache contents:", ...levels);
  state.step = stepAt(before?.time ?? state.run.warmup_s);
  buildMap();
  placeMap();
  drawWorst();
  showStep(state.step);
}

function watchPointer() {
  const map = byId("map");
  const units = () => WIDTH / map.getBoundingClientRect().width;
  let dragged = 0;
  let isDue = false;
  const redraw = () => {
    if (isDue) return;
    isDue = true;
    requestAnimationFrame(() => {
      isDue = false;
      placeMap();
    });
  };
  map.addEventListener("wheel", (event) => {
    const box = map.getBoundingClientRect();
    const zoom = Math.max(1, Math.min(200, scene.zoom * Math.exp(-Math.sign(event.deltaY) / 4)));
    // The page scrolls on once the whole map is in view.
    if (zoom === scene.zoom) return;
    event.preventDefault();
    const at = [event.clientX - box.left, event.clientY - box.top].map((value) => value * units());
    scene.shift = zoom === 1 ? [0, 0] : at.map((value, axis) => value - ((value - scene.shift[axis]) * zoom) / scene.zoom);
    scene.zoom = zoom;
    redraw();
  });
  map.addEventListener("pointerdown", () => {
    dragged = 0;
  });
  map.addEventListener("pointermove", (event) => {
    if (event.buttons !== 1) return;
    dragged += Math.abs(event.movementX) + Math.abs(event.movementY);
    if (dragged <= 4) return;
    scene.shift = [scene.shift[0] + event.movementX * units(), scene.shift[1] + event.movementY * units()];
    redraw();
  });
  const endDrag = (/** @type {Event} */ event) => {
    if (dragged > 4) event.stopPropagation();
    dragged = 0;
  };
  map.addEventListener("click", endDrag, true);
}

function togglePlay() {
  const last = state.run.ends_s.length - 1;
  clearInterval(scene.timer);
  if (!scene.timer && state.step === last) showStep(0);
  const advance = () => (state.step < state.run.ends_s.length - 1 ? showStep(state.step + 1) : togglePlay());
  scene.timer = scene.timer ? 0 : setInterval(advance, 400);
  byId("play").textContent = scene.timer ? "Pause" : "Play";
}

function start() {
  const entries = /** @type {RunEntry[]} */ (JSON.parse(byId("runs").textContent ?? ""));
  byId("run").append(...entries.map((entry, index) => set(html("option", entry.label), { value: index })));
  byId("run").addEventListener("change", () => openRun(entries, Number(byId("run").value)));
  byId("time").addEventListener("input", () => showStep(Number(byId("time").value)));
  byId("play").addEventListener("click", togglePlay);
  byId("find").addEventListener("input", () => {
    const place = state.run.places.findIndex(({ name }) => name === byId("find").value);
    if (place >= 0) choose({ place }, true);
  });
  byId("fit").addEventListener("click", () => {
    Object.assign(scene, { zoom: 1, shift: [0, 0] });
    placeMap();
  });
  watchPointer();
  openRun(entries, 0);
}

start();
