// An ended space-time design: its detections, its cube before and after, and each filter's report.
import { draw, map } from "./chart.js";
import { badge, byId, download, notes, svg, table } from "./dom.js";

const hertz = (doppler) => `${Number(doppler.toPrecision(5))} Hz`;

/** The outer edges of evenly spaced cells, so that a mark at a cell's value lies in its middle. */
function edges(centres) {
  const half = (centres.at(-1) - centres[0]) / (2 * centres.length - 2);
  return [centres[0] - half, centres.at(-1) + half];
}

function pictures(width, maps, detections) {
  const marks = (x, y) =>
    detections.filter(({ signal }) => signal === maps.signal).map(({ cell, doppler_hz }) => svg("circle", { class: "source bad", cx: x(doppler_hz), cy: y(cell), r: 7 }));
  const cells = (rows, name) => map(width, edges(maps.dopplers_hz), edges(maps.cells), rows.map((row) => row.map((level) => Math.max(level, -10))), "", name, marks, " Hz");
  const { response } = maps;
  return [
    ...(maps.dopplers_hz.length > 1 ? [...cells(maps.before_db, `Look ${maps.signal}: a plain beam, by range cell`), ...cells(maps.after_db, `Look ${maps.signal}: the adaptive filters, by range cell`)] : []),
    ...(response ? map(width, response.azimuth_deg, response.dopplers_hz, response.gain_db, "", `Gain of the filter for ${hertz(response.doppler_hz)}, by Doppler in Hz`) : []),
  ];
}

export function show(job, maps) {
  const { detections, bins, warnings } = job.result;
  [byId("blank").hidden, byId("radar").hidden] = [true, false];
  const found = detections.map(({ cell, signal, doppler_hz, snr_db }) => [cell, signal, hertz(doppler_hz), `${snr_db.toFixed(1)} dB`]);
  byId("detections").replaceChildren(table(["Range cell", "Look", "Doppler", "SNR"], found, "No target passes its threshold."));
  byId("radar-warnings").replaceChildren(...notes(warnings));
  draw(byId("radar-maps"), (width) => (maps ? [maps, ...maps.further].flatMap((look) => pictures(width, look, detections)) : []));
  const rows = bins.map(({ signal, doppler_hz, status, sinr_loss_db, reliability: { predicted } }) => [
    signal,
    hertz(doppler_hz),
    badge(status, status === "succeeded" ? "good" : "warn"),
    `${sinr_loss_db.toFixed(1)} dB`,
    predicted == null ? "–" : `${(Math.floor(1e4 * predicted) / 100).toFixed(2)} %`,
  ]);
  byId("filters").replaceChildren(table(["Look", "Doppler", "Status", "SINR loss", "Predicted"], rows));
  byId("save-bank").onclick = () => download("design.json", JSON.stringify(job));
}
