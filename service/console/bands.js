// An ended subband design: its gain over direction and frequency, and each band's report.
import { draw, map } from "./chart.js";
import { badge, byId, download, html, notes, table } from "./dom.js";

const UNITS = [[1e9, " GHz"], [1e6, " MHz"], [1e3, " kHz"], [0, " Hz"]];
const fixed = (figure, digits, unit = "") => (figure == null ? "–" : `${figure.toFixed(digits)}${unit}`);

export function show(job, pattern) {
  const { frequencies_hz, bands, warnings, taps, delay_samples } = job.result;
  const [least, unit] = UNITS.find(([from]) => Math.max(...frequencies_hz.map(Math.abs)) >= from);
  const scaled = (frequency) => frequency / (least || 1);
  [byId("blank").hidden, byId("wideband").hidden] = [true, false];
  byId("band-figures").textContent = [`${job.succeeded} of ${job.total} bands designed`, taps && `${taps.re.length} taps, ${delay_samples} samples late`]
    .filter(Boolean)
    .join(" · ");
  const name = `Gain over azimuth and frequency in${unit}`;
  draw(byId("band-pattern"), (width) =>
    pattern
      ? map(width, pattern.azimuth_deg, pattern.frequencies_hz.map(scaled), pattern.gain_db, "", name)
      : [html("p", { class: "hint" }, "A pattern needs the array’s geometry in the request.")],
  );
  byId("band-warnings").replaceChildren(...notes(warnings));
  const each = (signals, figure) => signals.map(figure).join(", ") || "–";
  const rows = bands.map(({ status, signals, white_noise_gain_db }, index) => [
    `${Number(scaled(frequencies_hz[index]).toPrecision(7))}${unit}`,
    badge(status, status === "succeeded" ? "good" : "warn"),
    each(signals, ({ reliability: { predicted } }) => fixed(predicted && Math.floor(1e4 * predicted) / 100, 2, " %")),
    each(signals, ({ observed }) => (observed ? fixed(observed.sinr_db, 1, " dB") : "not seen")),
    fixed(white_noise_gain_db, 1, " dB"),
  ]);
  byId("bands").replaceChildren(table(["Band", "Status", "Predicted", "SINR", "White-noise gain"], rows));
  byId("save-bands").onclick = () => download("design.json", JSON.stringify(job));
}
