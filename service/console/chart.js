// The beampattern, with the nominal design's behind it.

import { html, svg } from "./dom.js";

const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [1000, 330, 56, 980, 24, 304];

function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

export function chart(cut, nominal) {
  const [from, to] = [cut.azimuth_deg[0], cut.azimuth_deg.at(-1)];
  const high = 10 * Math.ceil((Math.max(...cut.gain_db, ...(nominal?.gain_db ?? [])) + 1) / 10);
  const low = Math.min(high - 70, ...cut.limits.map((limit) => 10 * Math.floor(limit.max_gain_db / 10 - 1)));
  const x = (degrees) => LEFT + ((RIGHT - LEFT) * (degrees - from)) / (to - from);
  const y = (gain) => TOP + ((BOTTOM - TOP) * (high - Math.min(Math.max(gain, low), high))) / (high - low);
  const upright = (degrees, kind) => svg("line", { class: kind, x1: x(degrees), x2: x(degrees), y1: TOP, y2: BOTTOM });
  const label = (text, across, down, anchor, kind = "") => svg("text", { class: kind, x: across, y: down, "text-anchor": anchor }, text);
  const curve = ({ azimuth_deg, gain_db }, kind) =>
    svg("polyline", { class: kind, points: azimuth_deg.map((degrees, i) => `${x(degrees)},${y(gain_db[i])}`).join(" ") });

  const [cursor, readout] = [upright(from, "grid"), html("output", {}, `azimuth, at ${cut.elevation_deg}° elevation`)];
  function pointermove(event) {
    const box = picture.getBoundingClientRect();
    const share = (((event.clientX - box.left) / box.width) * WIDTH - LEFT) / (RIGHT - LEFT);
    const index = Math.round(Math.min(Math.max(share, 0), 1) * (cut.azimuth_deg.length - 1));
    const degrees = cut.azimuth_deg[index];
    cursor.setAttribute("class", "cursor");
    cursor.setAttribute("transform", `translate(${x(degrees) - LEFT})`);
    readout.value = `${degrees.toFixed(2)}°: ${cut.gain_db[index].toFixed(1)} dB`;
  }

  const picture = svg(
    "svg",
    { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "Gain against azimuth", pointermove },
    ...multiples(high - low > 120 ? 20 : 10, low, high).flatMap((gain) => [
      svg("line", { class: "grid", x1: LEFT, x2: RIGHT, y1: y(gain), y2: y(gain) }),
      label(`${gain} dB`, LEFT - 8, y(gain) + 4, "end"),
    ]),
    ...multiples(to - from > 200 ? 30 : 15, from, to).flatMap((degrees) => [
      upright(degrees, "grid"),
      label(`${degrees}°`, x(degrees), BOTTOM + 18, "middle"),
    ]),
    ...cut.limits.map(({ from_deg, to_deg, max_gain_db }) =>
      svg("rect", { class: "limit", x: x(from_deg), width: x(to_deg) - x(from_deg), y: TOP, height: y(max_gain_db) - TOP }),
    ),
    ...cut.nulls.map((mark) => upright(mark.azimuth_deg, "null")),
    ...(nominal ? [curve(nominal, "curve nominal")] : []),
    curve(cut, "curve"),
    ...cut.signals.flatMap((mark) => [
      upright(mark.azimuth_deg, "signal"),
      svg("circle", { class: "signal", cx: x(mark.azimuth_deg), cy: y(mark.gain_db), r: 4 }),
      label(mark.label.slice(0, 24), x(mark.azimuth_deg), TOP - 8, "middle", "signal"),
    ]),
    cursor,
  );
  const keys = [
    [true, "running", "these weights"],
    [nominal, "", "nominal design"],
    [cut.signals.length, "good", "wanted gain"],
    [cut.nulls.length + cut.limits.length, "bad", "nulls and limits"],
  ];
  const legend = keys.filter(([shown]) => shown).map(([, tone, text]) => html("i", { class: tone }, text));
  return [picture, html("div", { class: "legend" }, ...legend, readout)];
}
