// An ended job: its pattern, reliability, warnings and weights.

import { show as showBands } from "./bands.js";
import { show as showBeams } from "./beams.js";
import { show as showCalibration } from "./calibration.js";
import { draw, patternChart } from "./chart.js";
import { badge, byId, download, html, notes, say, table } from "./dom.js";
import { decibels, percent } from "./figures.js";
import { polarChart } from "./polar.js";
import { show as showRadar } from "./radar.js";

const METHODS = {
  exact: "the exact law",
  assumed_gaussian: "assumed Gaussian",
  held_out: "held-out rows",
  cross_validated: "cross-validation",
  observed: "the signal in the data",
};

const judged = (chance, target) => (chance == null ? "–" : badge(percent(chance), chance >= target - 1e-9 ? "good" : "bad"));

function signalTable(signals, nominal) {
  const compared = nominal?.some((signal) => signal.reliability.predicted != null);
  const linked = signals.some((signal) => signal.sinr_floor_db != null);
  const header = ["Signal", ...(linked ? ["SINR floor", "Needed SINR holds"] : []), "Target", "Guaranteed", "Predicted", "Rests on", "Gain", "Gain floor", "In the data", "SNR", "SINR"];
  const rows = signals.map(({ name, reliability, nominal_gain_db, gain_floor_db, observed, sinr_floor_db, sinr_reliability }, index) => {
    const { target, guaranteed, predicted, method, interval } = reliability;
    return [
      name ?? `signal ${index}`,
      ...(linked ? [decibels(sinr_floor_db), judged(sinr_reliability, target)] : []),
      percent(target),
      percent(guaranteed),
      judged(predicted, target),
      (METHODS[method] ?? "–") + (interval ? `, ${percent(interval[0])} to ${percent(interval[1])}` : ""),
      decibels(nominal_gain_db),
      decibels(gain_floor_db),
      observed ? "seen" : "not seen",
      decibels(observed?.snr_db),
      observed?.sinr_interval_db?.map((end) => end.toFixed(1)).join(" to ").concat(" dB") ?? decibels(observed?.sinr_db),
      ...(compared ? [judged(nominal[index].reliability.predicted, target)] : []),
    ];
  });
  return table(compared ? [...header, "Nominal design"] : header, rows);
}

/** Between the points either side of the first signal at which the gain has fallen by 3 dB. */
function beamwidth({ azimuth_deg, gain_db, signals }) {
  const centre = azimuth_deg.findIndex((degrees) => degrees >= signals[0].azimuth_deg);
  const isLow = (gain) => gain < gain_db[centre] - 3;
  const [before, after] = [gain_db.findLastIndex((gain, i) => i < centre && isLow(gain)), gain_db.findIndex((gain, i) => i > centre && isLow(gain))];
  return Math.min(before, after) >= 0 && `beamwidth ${(azimuth_deg[after] - azimuth_deg[before + 1]).toFixed(1)}°`;
}

function showInterferers(sources, wanted) {
  const degrees = (angle) => (angle == null ? "–" : `${angle.toFixed(1)}°`);
  const rows = sources.filter((source) => source.signal == null).map(({ azimuth_deg, elevation_deg, snr_db, gain_db }) => [
    degrees(azimuth_deg),
    degrees(elevation_deg),
    `${snr_db.toFixed(1)} dB`,
    // A capture cannot show what is left of a source far below the noise.
    snr_db + gain_db - wanted < -20 ? `over ${(snr_db + 20).toFixed(0)} dB` : `${(wanted - gain_db).toFixed(0)} dB`,
  ]);
  byId("rejection").hidden = !rows.length;
  byId("interferers").replaceChildren(table(["Azimuth", "Elevation", "Over the noise", "Rejected by"], rows));
}

/** `ports` has the element of each of the capture's channels, if they are in another order. */
function showWeights(job, ports) {
  const { weights, hardware } = job.result;
  const codes = (m) => (hardware ? [hardware.phase_codes[m], hardware.attenuation_codes[m]] : []);
  const rows = weights.re.map((re, m) => [m, re, weights.im[m], ...codes(m)]);
  const port = (m) => (ports ? [ports.indexOf(m)] : []);
  const shown = rows.map(([m, re, im, ...rest]) => [
    m,
    ...port(m),
    re.toPrecision(6),
    im.toPrecision(6),
    re || im ? decibels(20 * Math.log10(Math.hypot(re, im))) : "off",
    `${((Math.atan2(im, re) * 180) / Math.PI).toFixed(1)}°`,
    ...rest.map((code) => code ?? "off"),
  ]);
  const extra = hardware ? ["Phase code", "Attenuation code"] : [];
  byId("weights").replaceChildren(table(["Element", ...(ports ? ["Port"] : []), "Re w", "Im w", "Size", "Phase of w", ...extra], shown));
  const header = ["element", "re", "im", ...extra.map((name) => name.toLowerCase().replace(" ", "_"))];
  const [names, scale] = hardware ? [["scale_re", "scale_im"], [hardware.scale.re, hardware.scale.im]] : [[], []];
  const lines = [[...header, ...names, ...(ports ? ["port"] : [])], ...rows.map((row) => [...row, ...scale, ...port(row[0])]), ""];
  byId("save-csv").onclick = () => download("weights.csv", lines.join("\n"));
  byId("save-json").onclick = () => download("weights.json", JSON.stringify(job, null, 2));
}

/** Weights on show must always belong to the request on show. */
export function clear() {
  say("");
  for (const id of ["result", "wideband", "radar", "sound", "calibration", "beams"]) byId(id).hidden = true;
  byId("player").pause();
  byId("blank").hidden = false;
}

export function show(job, cut, nominal = {}, ports = undefined) {
  clear();
  if (!job.result) return say(job.error ? `${job.error.code}: ${job.error.message}` : "The job was cancelled.");
  byId("welcome").hidden = true;
  if (job.result.array) return showCalibration(job);
  if (job.result.beams) return showBeams(job);
  if (job.result.bins) return showRadar(job, cut);
  if (job.result.bands) return showBands(job, cut);
  const { signals, warnings, output_power, white_noise_gain_db, solver, hardware, joint_reliability, objective } = job.result;
  byId("blank").hidden = true;
  byId("result").hidden = false;
  byId("figures").textContent = [
    objective && `objective ${objective}`,
    `output power ${output_power.toPrecision(5)}`,
    `white-noise gain ${decibels(white_noise_gain_db)}`,
    cut?.signals.length && beamwidth(cut),
    ...signals.map(({ observed }) => observed?.pilot && `pilot at snapshot ${observed.pilot.start.toFixed(2)}`),
    joint_reliability && `jointly guaranteed ${percent(joint_reliability.guaranteed)}`,
    hardware && `quantisation loss ${decibels(hardware.loss_db)}`,
    hardware && `scale ${Math.hypot(hardware.scale.re, hardware.scale.im).toPrecision(5)}`,
    solver && `solved in ${(solver.seconds * 1e3).toFixed(2)} ms`,
  ].filter(Boolean).join(" · ");
  const noPattern = html("p", { class: "hint" }, "A pattern needs the array’s geometry in the request.");
  const chart = (width) => (byId("polar").checked ? [polarChart(width, cut)] : patternChart(width, cut, nominal.cut));
  (byId("polar").onchange = () => draw(byId("pattern"), (width) => (cut ? chart(width) : [noPattern])))();
  showInterferers(cut?.sources ?? [], Math.min(...signals.map((signal) => signal.observed?.gain_db ?? signal.nominal_gain_db)));
  byId("warnings").replaceChildren(...notes(warnings));
  byId("signals").replaceChildren(signalTable(signals, nominal.signals));
  showWeights(job, ports);
}
