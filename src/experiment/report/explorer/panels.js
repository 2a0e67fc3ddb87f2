// What the panel beside the map shows: the busiest links and caches, or the cache, link or viewing that is open.

const LISTED = 8;

/** @param {number} place */
function placeButton(place, chosen = {}) {
  return button(state.run.places[place].name, () => choose({ ...chosen, place }, true));
}

/**
 * @param {LinkEnds | null} link
 * @param {Chosen} chosen What stays open beside it.
 */
function linkButton(link, chosen = {}) {
  if (!link) return "not known";
  const [from, to] = link;
  if (to === null) return `the viewer's own link, from ${state.run.places[from].name}`;
  return button(`${state.run.places[from].name} → ${state.run.places[to].name}`, () => choose({ ...chosen, link }, true));
}

/**
 * @param {Source | null} source
 * @param {Chosen} chosen
 */
function sourceButton(source, chosen = {}) {
  if (!source) return "not known";
  const words = { cache: "the cache", transcoded: "transcoding at", merged: "a merge at", origin: "the origin" };
  return html("span", `${words[/** @type {keyof typeof words} */ (source[0])]} `, placeButton(source[1], chosen));
}

/** @param {number[]} directions */
function busiest(directions) {
  const loads = directions.map((direction) => ({ direction, ...loadAt(direction, state.step) }));
  loads.sort((a, b) => Number(a.isUp) - Number(b.isUp) || b.load - a.load || sum(b.bytes) - sum(a.bytes));
  const rows = loads.slice(0, LISTED).filter(({ bytes, isUp }) => sum(bytes) > 0 || !isUp);
  if (rows.length === 0) return html("p", "No link carried anything in this step.");
  return table(
    ["link", "load", "fills", "control"],
    rows.map(({ direction, bytes, load, isUp }) => [
      linkButton(state.run.links[direction]),
      isUp ? percent(load) : "down",
      size(bytes[1]),
      size(bytes[2]),
    ]),
  );
}

function overviewPanel() {
  const caches = state.run.places.map((_, place) => ({ place, ...cacheAt(place, state.step) }));
  caches.sort((a, b) => b.hits + b.misses - a.hits - a.misses);
  const rows = caches.filter((cache) => cache.isCache).slice(0, LISTED);
  return [
    html("p", "Click a cache or a link to open it. Drag the map to move it, and scroll to zoom."),
    html("h4", "The most loaded links in this step"),
    busiest(state.run.links.map((_, direction) => direction)),
    html("h4", "The most asked caches"),
    table(
      ["cache", "hits", "misses", "evictions"],
      rows.map((cache) => [placeButton(cache.place), ...[cache.hits, cache.misses, cache.evictions].map(String)]),
    ),
  ];
}

/** @param {number} place */
function placePanel(place) {
  const { name, origin, capacity_bytes } = state.run.places[place];
  const steps = state.run.ends_s.map((_, step) => cacheAt(place, step));
  const now = steps[state.step];
  const own = state.run.links.flatMap((ends, direction) => (ends.includes(place) ? [direction] : []));
  const links = [html("h4", "Its most loaded links in this step"), busiest(own)];
  if (!now.isCache) return [html("h3", `${origin ? "Origin" : "Node"} ${name}`), ...links];
  const room = capacity_bytes > 0 ? ` of ${size(capacity_bytes)}` : "";
  const ratio = percent(now.hits / (now.hits + now.misses));
  const level = (/** @type {unknown} */ _, /** @type {number} */ index) => ({
    name: levelName(index),
    colour: levelColour(index),
    values: steps.map((step) => step.levels[index] ?? 0),
  });
  const perSecond = (/** @type {"hits" | "misses" | "evictions"} */ count, /** @type {string} */ colour) => ({
    name: count,
    colour,
    values: steps.map((step, index) => step[count] / (state.run.ends_s[index] - startOf(index))),
  });
  const videos = [];
  for (let at = 0; at < now.videos.length; at += 3) {
    const [video, bytes, hits] = now.videos.slice(at, at + 3);
    videos.push([state.run.videos[video] ?? String(video), size(bytes), String(hits)]);
  }
  return [
    html("h3", `Cache ${name}`),
    html("p", `In this step: ${now.hits} hits, ${now.misses} misses (hit ratio ${ratio}) and ${now.evictions} evictions.`),
    html("p", `At its end the cache holds ${size(sum(now.levels))}${room}.`),
    stepChart("Requests a second", [perSecond("hits", "#009e73"), perSecond("misses", "#bbb")], short),
    stepChart("Held", Array.from({ length: state.levels }, level), size),
    ...(videos.length > 0 ? [table(["largest videos", "held", "hits"], videos)] : []),
    stepChart("Evictions a second", [perSecond("evictions", "#d55e00")], short),
    ...links,
  ];
}

/** @param {LinkEnds} link */
function linkPanel([from, to]) {
  const sameWay = (/** @type {number[]} */ ends) => ends[0] === from && ends[1] === to;
  const directions = state.run.links.flatMap((ends, direction) =>
    sameWay(ends) || sameWay([ends[1], ends[0]]) ? [{ ends, direction }] : [],
  );
  directions.sort((a, b) => Number(sameWay(b.ends)) - Number(sameWay(a.ends)));
  const parts = directions.flatMap(({ ends, direction }) => {
    const steps = state.run.ends_s.map((_, step) => loadAt(direction, step));
    const now = steps[state.step];
    const heading = html("h4", "From ", placeButton(ends[0]), " to ", placeButton(ends[1]));
    if (steps.every((step) => sum(step.bytes) === 0)) return [heading, html("p", "Nothing went this way.")];
    const layers = TRAFFIC.map(([name, colour], kind) => ({
      name,
      colour,
      values: steps.map((step, index) => (8e-6 * step.bytes[kind]) / (state.run.ends_s[index] - startOf(index))),
    }));
    const split = TRAFFIC.map(([name], kind) => `${name} ${size(now.bytes[kind])}`).join(", ");
    const load = now.isUp ? `${percent(now.load)} loaded` : "down";
    return [heading, html("p", `In this step it is ${load}: ${split}.`), stepChart("Mbps", layers, short)];
  });
  return [html("h3", `Link ${state.run.places[from].name} – ${state.run.places[to ?? from].name}`), ...parts];
}

/** @param {Viewing} viewing */
function viewingPanel(viewing) {
  const { segments } = viewing;
  const load = viewing.load === null || segments.length === 0 ? "" : `, which was ${percent(viewing.load)} loaded`;
  const parts = [
    html("h3", `Viewing ${viewing.viewing} of viewer ${viewing.viewer}`),
    html("p", `Video ${viewing.video} at `, placeButton(viewing.place, { viewing }), `, from ${short(viewing.began_s)} s.`),
    html("p", `It stalled for ${short(viewing.stall_s)} s, and waited ${short(viewing.wait_s)} s for a picture.`),
    html("p", "Held back by: ", linkButton(viewing.link, { viewing }), `${load}.`),
    html("p", "Source: ", sourceButton(viewing.source, { viewing }), "."),
  ];
  if (segments.length === 0) return [...parts, html("p", "No segment arrived.")];
  const [bitrate, buffer] = /** @type {[number, number][][]} */ ([[], []]);
  // The segments may begin in the middle of the viewing, where the buffer is not empty.
  const [first] = segments;
  buffer.push(first.asked_s - viewing.began_s < 0.01 ? [first.asked_s, 0] : [first.arrived_s, first.buffer_s]);
  for (const [index, segment] of segments.entries()) {
    bitrate.push([segment.asked_s, segment.mbps], [segments[index + 1]?.asked_s ?? segment.arrived_s, segment.mbps]);
    const dryAt = sum(buffer[buffer.length - 1]);
    if (dryAt < segment.arrived_s) buffer.push([dryAt, 0]);
    buffer.push([segment.arrived_s, Math.max(0, dryAt - segment.arrived_s)], [segment.arrived_s, segment.buffer_s]);
  }
  const slowest = [...segments].sort((a, b) => b.arrived_s - b.asked_s - (a.arrived_s - a.asked_s)).slice(0, 5);
  const row = (/** @type {Segment} */ segment) => [
    button(String(segment.segment), () => showStep(stepAt((segment.asked_s + segment.arrived_s) / 2))),
    `${short(segment.arrived_s - segment.asked_s)} s`,
    linkButton(segment.link, { viewing }),
    sourceButton(segment.source, { viewing }),
  ];
  return [
    ...parts,
    traceChart("Bitrate in Mbps", segments, bitrate),
    traceChart("Buffer in seconds", segments, buffer),
    html("h4", "Its slowest segments"),
    table(["segment", "took", "link", "source"], slowest.map(row)),
  ];
}

function drawPanel() {
  const { place, link, viewing } = state.chosen;
  const back = [];
  if (place !== undefined || link || viewing) back.push(button("Close", () => choose({})), " ");
  if (viewing && (place !== undefined || link)) back.push(button("Back to the viewing", () => choose({ viewing }, true)));
  let parts;
  if (place !== undefined) parts = placePanel(place);
  else if (link) parts = linkPanel(link);
  else parts = viewing ? viewingPanel(viewing) : overviewPanel();
  byId("panel").replaceChildren(...back, ...parts);
}

/**
 * Opens a viewing at the time of its longest download.
 * @param {Viewing} viewing
 */
function openViewing(viewing) {
  const took = (/** @type {Segment} */ segment) => segment.arrived_s - segment.asked_s;
  const [slowest] = [...viewing.segments].sort((a, b) => b.stall_s - a.stall_s || took(b) - took(a));
  showStep(stepAt(slowest ? (slowest.asked_s + slowest.arrived_s) / 2 : viewing.began_s));
  choose({ viewing }, true);
  byId("explorer").scrollIntoView({ block: "start" });
}

function drawWorst() {
  const row = (/** @type {Viewing} */ viewing) => [
    button(`viewer ${viewing.viewer}, viewing ${viewing.viewing}`, () => openViewing(viewing)),
    state.run.places[viewing.place].name,
    ...[viewing.began_s, viewing.qoe, viewing.mbps, viewing.stall_s, viewing.wait_s].map(short),
    linkButton(viewing.link, { viewing }),
    sourceButton(viewing.source, { viewing }),
  ];
  const header = ["viewing", "at", "began (s)", "linear QoE", "Mbps", "stalled (s)", "waited (s)", "held back by", "source"];
  const parts = [html("h3", "The worst viewings"), table(header, state.run.worst.map(row))];
  const files = html("p", `The tables of this run are in detail/${state.entry.key}.`);
  byId("worst").replaceChildren(...(state.run.worst.length > 0 ? parts : []), files);
}
