// Plots over azimuth: curves, and maps. Each is drawn at the width of its place, so its text keeps its size.
import { html, svg } from "./dom.js";

const [LEFT, RIGHT, TOP, BOTTOM] = [52, 46, 24, 26];
// Viridis, at five points.
const COLOURS = [[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]];

const highest = (values) => values.reduce((top, value) => Math.max(top, value), -Infinity);
const lowest = (values) => values.reduce((bottom, value) => Math.min(bottom, value), Infinity);
const roundUp = (level) => 10 * Math.ceil((level + 1) / 10);
const label = (text, x, y, anchor, kind = "") => svg("text", { class: kind, x, y, "text-anchor": anchor }, text);
const hint = (text) => html("p", { class: "hint" }, text);

function ticks(low, high, most, steps = [1, 2, 5]) {
  const candidates = [-2, -1, 0, 1, 2, 3, 4, 5].flatMap((power) => steps.map((step) => step * 10 ** power)).sort((a, b) => a - b);
  const step = candidates.find((candidate) => (high - low) / candidate <= most) ?? high - low;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => Number(((first + index) * step).toPrecision(9)));
}

function frame(width, [from, to], [low, high], unit, name, across = "°") {
  const height = width < 600 ? 260 : 330;
  const scale = (bottom, top) => (value) =>
    TOP + ((height - TOP - BOTTOM) * (top - Math.min(Math.max(value, bottom), top))) / (top - bottom || 1);
  const x = (degrees) => LEFT + ((width - LEFT - RIGHT) * (degrees - from)) / (to - from);
  const y = scale(low, high);
  const upright = (degrees, kind) => svg("line", { class: kind, x1: x(degrees), x2: x(degrees), y1: TOP, y2: y(low) });
  const picture = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": name },
    ...ticks(low, high, 8).flatMap((value) => [
      svg("line", { class: "grid", x1: LEFT, x2: x(to), y1: y(value), y2: y(value) }),
      label(`${value}${unit}`, LEFT - 6, y(value) + 4, "end"),
    ]),
    ...ticks(from, to, width / 70, [1, 1.5, 3, 6, 9]).flatMap((degrees) => [
      upright(degrees, "grid"),
      label(`${degrees}${across}`, x(degrees), y(low) + 18, "middle"),
    ]),
  );
  const points = (azimuths, values, place = y) => azimuths.map((degrees, i) => `${x(degrees)},${place(values[i])}`).join(" ");
  return { picture, x, y, scale, upright, points };
}

function legend(keys, ...rest) {
  return html("div", { class: "legend" }, ...keys.filter(([shown]) => shown).map(([, tone, text]) => html("i", { class: tone }, text)), ...rest);
}

/** A circle per source that has a direction. `role` gives its class, and `pick` makes it a button. */
function circles(sources, x, height, role, pick) {
  return sources.flatMap((source, index) => {
    if (source.azimuth_deg == null) return [];
    const place = { class: `source ${role(source, index)}`, cx: x(source.azimuth_deg), cy: height(source), r: pick ? 10 : 6 };
    const title = svg("title", {}, `${source.snr_db.toFixed(1)} dB from ${source.azimuth_deg.toFixed(1)}°`);
    return [svg("circle", pick ? { ...place, role: "button", click: () => pick(index) } : place, title)];
  });
}

const byOwner = (source) => (source.signal == null ? "bad" : "good");

function painted(rows, bottom, top) {
  const canvas = html("canvas", { width: rows[0].length, height: rows.length });
  const image = new ImageData(rows[0].length, rows.length);
  rows.toReversed().flat().forEach((level, pixel) => {
    const place = (Math.max(level - bottom, 0) / (top - bottom || 1)) * (COLOURS.length - 1);
    const [below, above] = [COLOURS[Math.floor(place)], COLOURS[Math.ceil(place)]];
    image.data.set([...below.map((value, i) => value + (above[i] - value) * (place % 1)), 255], 4 * pixel);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

/** `rows` of decibels, lowest first. `marks` adds to the picture, given its two scales. */
export function map(width, azimuths, heights, rows, unit, name, marks = () => [], across = "°") {
  const { picture, x, y } = frame(width, [azimuths[0], azimuths.at(-1)], [heights[0], heights.at(-1)], unit, name, across);
  const top = highest(rows.flat());
  const bottom = Math.max(top - 60, lowest(rows.flat()));
  const canvas = painted(rows, bottom, top);
  const box = { x: LEFT, y: TOP, width: width - LEFT - RIGHT, height: y(heights[0]) - TOP };
  picture.append(svg("foreignObject", box, canvas), ...marks(x, y));
  const bar = painted([Array.from({ length: 64 }, (_, step) => step)], 0, 63);
  return [hint(name), picture, html("div", { class: "scale" }, `${bottom.toFixed(0)} dB`, bar, `${top.toFixed(0)} dB`)];
}

export function spectrumChart(width, { spectrum, sources }, role, pick) {
  const [azimuths, elevations] = [spectrum.azimuth_deg, spectrum.elevation_deg].map((angles) => [...new Set(angles)]);
  if (elevations.length > 1) {
    const rows = elevations.map((_, row) => spectrum.power_db.slice(row * azimuths.length, (row + 1) * azimuths.length));
    const marks = (x, y) => circles(sources, x, (source) => y(source.elevation_deg), role, pick);
    return map(width, azimuths, elevations, rows, "°", "Power over azimuth and elevation", marks);
  }
  const range = [-roundUp(-lowest(spectrum.power_db)), roundUp(highest(spectrum.power_db) + 2)];
  const { picture, x, y, points } = frame(width, [azimuths[0], azimuths.at(-1)], range, " dB", "Power against azimuth");
  picture.append(
    svg("polyline", { class: "curve nominal", points: points(azimuths, spectrum.power_db) }),
    ...circles(sources, x, (source) => y(source.snr_db), role, pick),
  );
  return [picture];
}

/** The beampattern over the spectrum, with the nominal design's behind it. */
export function patternChart(width, cut, nominal) {
  const [from, to] = [cut.azimuth_deg[0], cut.azimuth_deg.at(-1)];
  const high = roundUp(highest([...cut.gain_db, ...(nominal?.gain_db ?? []), ...cut.signals.map((mark) => mark.gain_db)]));
  const low = Math.min(high - 70, ...cut.limits.map((limit) => 10 * Math.floor(limit.max_gain_db / 10 - 1)));
  const { picture, x, y, scale, upright, points } = frame(width, [from, to], [low, high], " dB", "Gain against azimuth");
  const curve = ({ azimuth_deg, gain_db }, kind) => svg("polyline", { class: kind, points: points(azimuth_deg, gain_db) });

  const isOnCut = (source) => !cut.map || Math.abs(source.elevation_deg - cut.elevation_deg) < 3;
  if (cut.spectrum_db.length) {
    const range = [lowest(cut.spectrum_db) - 5, highest([...cut.spectrum_db, ...cut.sources.map((s) => s.snr_db)]) + 15];
    const power = scale(...range);
    picture.append(
      svg("polygon", { class: "spectrum", points: `${x(from)},${y(low)} ${points(cut.azimuth_deg, cut.spectrum_db, power)} ${x(to)},${y(low)}` }),
      ...ticks(...range, 6).map((level) => label(`${level} dB`, x(to) + 5, power(level) + 4, "start")),
      // A source's dot lies at its gain. One at another elevation is on the map, and not on this cut.
      ...circles(cut.sources.filter(isOnCut), x, (source) => y(source.gain_db), byOwner),
    );
  }
  const [cursor, readout] = [upright(from, "grid"), html("output", {}, `azimuth, at ${Number(cut.elevation_deg.toFixed(1))}° elevation`)];
  picture.append(
    ...cut.limits.map(({ from_deg, to_deg, max_gain_db }) =>
      svg("rect", { class: "limit", x: x(from_deg), width: x(to_deg) - x(from_deg), y: TOP, height: y(max_gain_db) - TOP }),
    ),
    ...cut.nulls.map((mark) => upright(mark.azimuth_deg, "null")),
    ...(nominal ? [curve(nominal, "curve nominal")] : []),
    curve(cut, "curve"),
    ...cut.signals.flatMap((mark, index) => [
      upright(mark.azimuth_deg, "signal"),
      svg("circle", { class: "signal", cx: x(mark.azimuth_deg), cy: y(mark.gain_db), r: 4 }),
      label(mark.label.slice(0, 24), x(mark.azimuth_deg), width < 600 && index % 2 ? 9 : TOP - 4, "middle", "signal"),
    ]),
    cursor,
  );
  picture.addEventListener("pointermove", (event) => {
    const box = picture.getBoundingClientRect();
    const share = (((event.clientX - box.left) / box.width) * width - LEFT) / (x(to) - LEFT);
    const index = Math.round(Math.min(Math.max(share, 0), 1) * (cut.azimuth_deg.length - 1));
    cursor.setAttribute("class", "cursor");
    cursor.setAttribute("transform", `translate(${x(cut.azimuth_deg[index]) - LEFT})`);
    readout.value = `${cut.azimuth_deg[index].toFixed(2)}°: ${cut.gain_db[index].toFixed(1)} dB`;
  });

  const keys = [
    [true, "running", "these weights"],
    [nominal, "", "nominal design"],
    [cut.spectrum_db.length, "area", "spectrum over the noise, right axis"],
    [cut.signals.length, "good", "wanted"],
    [cut.nulls.length + cut.limits.length + cut.sources.length, "bad", "interferers at their true gain, nulls and limits"],
  ];
  const omitted = cut.omitted.length ? [hint(`Not on this cut: ${cut.omitted.join(", ")}.`)] : [];
  return [picture, legend(keys, readout), ...omitted, ...(cut.map ? gainMap(width, cut) : [])];
}

function gainMap(width, { map: whole, sources }) {
  const dots = (places, kind, x, y) => places.map(([azimuth, elevation]) => svg("circle", { class: kind, cx: x(azimuth), cy: y(elevation), r: 4 }));
  return map(width, whole.azimuth_deg, whole.elevation_deg, whole.gain_db, "°", "Gain over azimuth and elevation", (x, y) => [
    ...circles(sources, x, (source) => y(source.elevation_deg), byOwner),
    ...dots(whole.signals, "signal", x, y),
    ...dots(whole.nulls, "nulled", x, y),
  ]);
}

const observer = new ResizeObserver((entries) => entries.forEach(({ target }) => redraw(target)));
const drawings = new Map();

function redraw(place, changed = false) {
  const drawing = drawings.get(place);
  if (!place.clientWidth || (!changed && place.clientWidth === drawing.width)) return;
  drawing.width = place.clientWidth;
  place.replaceChildren(...drawing.parts(drawing.width));
}

/** Fill `place` with `parts(width)`, now and whenever its width changes. */
export function draw(place, parts) {
  drawings.set(place, { parts });
  observer.observe(place);
  redraw(place, true);
}
