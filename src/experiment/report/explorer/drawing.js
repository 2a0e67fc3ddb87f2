// The runs' data, and the small parts from which the map and its panels are built. The three scripts of this folder
// are joined into one. A user's text only ever becomes a text node.

/**
 * @typedef {{name: string, origin: boolean, capacity_bytes: number}} Place
 * @typedef {[number, number | null]} LinkEnds The sender, and the receiver unless that is the viewer.
 * @typedef {[string, number]} Source How a request was answered, and at which place.
 * @typedef {[number, number, number, number, number[], number[]]} CacheStep
 *   The step, the hits, misses and evictions, the bytes of each level, and the largest videos in threes.
 * @typedef {{segment: number, mbps: number, asked_s: number, arrived_s: number, buffer_s: number, stall_s: number,
 *   source: Source | null, link: LinkEnds | null}} Segment
 * @typedef {{viewer: number, place: number, viewing: number, video: number, began_s: number, mbps: number | null,
 *   stalls: number, stall_s: number, wait_s: number, qoe: number | null, link: LinkEnds | null, load: number | null,
 *   source: Source | null, segments: Segment[]}} Viewing
 * @typedef {{warmup_s: number, ends_s: number[], places: Place[], links: [number, number][], videos: string[],
 *   caches: CacheStep[][], loads: number[][], worst: Viewing[]}} RunData
 * @typedef {{label: string, key: string, layout: [number, number][], bitrates_mbps: number[] | null}} RunEntry
 * @typedef {{bytes: number[], load: number, isUp: boolean}} Load
 * @typedef {{name: string, colour: string, values: number[]}} Layer
 * @typedef {{place?: number, link?: LinkEnds, viewing?: Viewing}} Chosen
 */

const TRAFFIC = [
  ["viewers", "#0072b2"],
  ["fills", "#e69f00"],
  ["control", "#cc79a7"],
];

const state = {
  entry: /** @type {RunEntry} */ ({}),
  run: /** @type {RunData} */ ({}),
  step: 0,
  levels: 1,
  chosen: /** @type {Chosen} */ ({}),
};

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLInputElement} */ (document.getElementById(id));
}

/**
 * @param {string} tag
 * @param {...(Node | string)} children
 */
function html(tag, ...children) {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
}

/**
 * @param {Element} element
 * @param {Record<string, string | number>} attributes
 */
function set(element, attributes) {
  for (const name in attributes) {
    // Setting an attribute costs the browser work even if its value stays, and a map has thousands.
    const value = String(attributes[name]);
    if (element.getAttribute(name) !== value) element.setAttribute(name, value);
  }
  return element;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {...(Node | string)} children
 */
function svg(tag, attributes, ...children) {
  const element = document.createElementNS(byId("map").namespaceURI, tag);
  element.append(...children);
  return set(element, attributes);
}

/**
 * @param {string} text
 * @param {() => void} action
 */
function button(text, action) {
  const element = set(html("button", text), { type: "button", class: "link-button" });
  element.addEventListener("click", action);
  return element;
}

/**
 * @param {string[]} header
 * @param {(Node | string)[][]} rows
 */
function table(header, rows) {
  const head = html("tr", ...header.map((text) => html("th", text)));
  return html("table", head, ...rows.map((row) => html("tr", ...row.map((cell) => html("td", cell)))));
}

/**
 * @param {string} colour
 * @param {string} text
 */
function key(colour, text) {
  return html("span", set(html("span"), { class: "key", style: `background:${colour}` }), text.replace(/ /g, "\u00a0"), " ");
}

/** @param {number | null} value */
function short(value) {
  if (value === null || !Number.isFinite(value)) return "–";
  return String(Math.abs(value) >= 1000 ? Math.round(value) : Number(value.toPrecision(3)));
}

/** @param {number} bytes */
function size(bytes) {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return `${short(bytes / 1000 ** power)} ${["B", "kB", "MB", "GB", "TB"][power]}`;
}

/** @param {number} share */
function percent(share) {
  return Number.isFinite(share) ? `${short(100 * share)}%` : "–";
}

/** @param {number[]} values */
function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

/** @param {number} step */
function startOf(step) {
  return step > 0 ? state.run.ends_s[step - 1] : 0;
}

/** @param {number} time */
function stepAt(time) {
  const step = state.run.ends_s.findIndex((end) => time < end);
  return step < 0 ? state.run.ends_s.length - 1 : step;
}

/** @param {number} level */
function levelColour(level) {
  return `hsl(207,75%,${state.levels > 1 ? 80 - (58 * level) / (state.levels - 1) : 45}%)`;
}

/** @param {number} level */
function levelName(level) {
  const mbps = state.entry.bitrates_mbps?.[level];
  if (mbps) return `${short(mbps)} Mbps`;
  return state.levels > 1 ? `level ${level}` : "held";
}

/**
 * @param {number} place
 * @param {number} step
 */
function cacheAt(place, step) {
  const steps = state.run.caches[place] ?? [];
  const found = steps[step - (steps[0]?.[0] ?? 0)];
  const [, hits, misses, evictions, levels, videos] = found ?? [step, 0, 0, 0, [], []];
  return { hits, misses, evictions, levels, videos, isCache: steps.length > 0 };
}

/**
 * A direction has six numbers for each step in which it carried something, in the order of the steps.
 * @param {number} direction
 * @param {number} step
 * @returns {Load}
 */
function loadAt(direction, step) {
  const rows = state.run.loads[direction];
  for (let at = Math.min(6 * step, rows.length - 6); at >= 0 && rows[at] >= step; at -= 6) {
    if (rows[at] === step) return { bytes: rows.slice(at + 1, at + 4), load: rows[at + 4] / 1000, isUp: rows[at + 5] > 0 };
  }
  return { bytes: [0, 0, 0], load: 0, isUp: true };
}

/**
 * Stacked bars, one for each step, with the chosen step marked. A click moves the time there.
 * @param {string} title
 * @param {Layer[]} layers
 * @param {(value: number) => string} show
 */
function stepChart(title, layers, show) {
  const steps = state.run.ends_s.length;
  const [width, top, bottom] = [380 / steps, 14, 84];
  const most = Math.max(...state.run.ends_s.map((_, step) => sum(layers.map((layer) => layer.values[step]))));
  const chart = svg("svg", { viewBox: "0 0 380 98" });
  const measured = stepAt(state.run.warmup_s);
  chart.append(svg("rect", { x: 0, y: top, width: measured * width, height: bottom - top, fill: "#eee" }));
  const heights = state.run.ends_s.map(() => bottom);
  for (const layer of layers) {
    const bars = layer.values.map((value, step) => {
      const height = most > 0 ? ((bottom - top) * value) / most : 0;
      heights[step] -= height;
      return `M${step * width} ${heights[step]}h${0.9 * width}v${height}h${-0.9 * width}z`;
    });
    chart.append(svg("path", { d: bars.join(""), fill: layer.colour }));
  }
  const mark = { x: state.step * width, y: top, width: 0.9 * width, height: bottom - top, fill: "none", stroke: "#000" };
  chart.append(svg("rect", mark), svg("text", { x: 0, y: 10 }, `${title}, up to ${show(most)}`));
  chart.append(svg("text", { x: 0, y: 96 }, measured > 0 ? "warm-up" : "0 s"));
  chart.append(svg("text", { x: 380, y: 96, "text-anchor": "end" }, `${short(state.run.ends_s[steps - 1])} s`));
  chart.addEventListener("click", (event) => {
    const box = chart.getBoundingClientRect();
    showStep(Math.floor((steps * (/** @type {MouseEvent} */ (event).clientX - box.left)) / box.width));
  });
  return html("div", chart, html("small", ...layers.map((layer) => key(layer.colour, layer.name))));
}

/**
 * One figure of a viewing over time, with its stalls in red.
 * @param {string} title
 * @param {Segment[]} segments
 * @param {[number, number][]} points
 */
function traceChart(title, segments, points) {
  const [first, last] = [segments[0].asked_s, Math.max(...points.map((point) => point[0]))];
  const most = Math.max(1e-9, ...points.map((point) => point[1]));
  const x = (/** @type {number} */ time) => (380 * (time - first)) / Math.max(1e-9, last - first);
  const chart = svg("svg", { viewBox: "0 0 380 88" });
  for (const { arrived_s, stall_s } of segments.filter((segment) => segment.stall_s > 0)) {
    const left = x(arrived_s - stall_s);
    chart.append(svg("rect", { x: left, y: 14, width: Math.max(1, x(arrived_s) - left), height: 60, fill: "#f6c5c0" }));
  }
  const line = points.map(([time, value]) => `${x(time)},${74 - (60 * value) / most}`).join(" ");
  chart.append(svg("path", { d: "M0 74H380", stroke: "#999" }));
  chart.append(svg("polyline", { points: line, fill: "none", stroke: "#0072b2", "stroke-width": 1.5 }));
  chart.append(svg("text", { x: 0, y: 10 }, `${title}, up to ${short(most)}`));
  chart.append(svg("text", { x: 0, y: 86 }, `${short(first)} s`));
  chart.append(svg("text", { x: 380, y: 86, "text-anchor": "end" }, `${short(last)} s`));
  return chart;
}
