// An ended job: its pattern, reliability, warnings and weights.

import { show as showBands } from "./bands.js";
import { draw, patternChart } from "./chart.js";
import { badge, byId, download, html, notes, say, table } from "./dom.js";

const METHODS = {
  exact: "the exact law",
  assumed_gaussian: "assumed Gaussian",
  held_out: "held-out rows",
  cross_validated: "cross-validation",
  observed: "the signal in the data",
};

/** Rounded down, so that nothing short of certainty reads as 100 %. */
function percent(chance) {
  if (chance == null) return "–";
  const digits = chance > 0.9999 && chance < 1 ? 4 : 2;
  const steps = Math.floor(chance * 10 ** (digits + 2) + (chance < 0.999999 ? 1e-6 : 0));
  return `${(steps / 10 ** digits).toFixed(digits)} %`;
}

const decibels = (gain) => (gain == null ? "–" : `${(Math.round(gain * 100) / 100 + 0).toFixed(2)} dB`);
const judged = (chance, target) => (chance == null ? "–" : badge(percent(chance), chance >= target - 1e-9 ? "good" : "bad"));

function signalTable(signals, nominal) {
  const compared = nominal?.some((signal) => signal.reliability.predicted != null);
  const header = ["Signal", "Target", "Guaranteed", "Predicted", "Rests on", "Gain", "Gain floor", "In the data", "SNR", "SINR"];
  const rows = signals.map(({ name, reliability, nominal_gain_db, gain_floor_db, observed }, index) => {
    const { target, guaranteed, predicted, method, interval } = reliability;
    return [
      name ?? `signal ${index}`,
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

function showWeights(job) {
  const { weights, hardware } = job.result;
  const codes = (m) => (hardware ? [hardware.phase_codes[m], hardware.attenuation_codes[m]] : []);
  const rows = weights.re.map((re, m) => [m, re, weights.im[m], ...codes(m)]);
  const shown = rows.map(([m, re, im, ...rest]) => [
    m,
    re.toPrecision(6),
    im.toPrecision(6),
    re || im ? decibels(20 * Math.log10(Math.hypot(re, im))) : "off",
    `${((Math.atan2(im, re) * 180) / Math.PI).toFixed(1)}°`,
    ...rest.map((code) => code ?? "off"),
  ]);
  const extra = hardware ? ["Phase code", "Attenuation code"] : [];
  byId("weights").replaceChildren(table(["Element", "Re w", "Im w", "Size", "Phase of w", ...extra], shown));
  const header = ["element", "re", "im", ...extra.map((name) => name.toLowerCase().replace(" ", "_"))];
  const [names, scale] = hardware ? [["scale_re", "scale_im"], [hardware.scale.re, hardware.scale.im]] : [[], []];
  const lines = [[...header, ...names], ...rows.map((row) => [...row, ...scale]), ""];
  byId("save-csv").onclick = () => download("weights.csv", lines.join("\n"));
  byId("save-json").onclick = () => download("weights.json", JSON.stringify(job, null, 2));
}

/** Weights on show must always belong to the request on show. */
export function clear() {
  say("");
  [byId("result").hidden, byId("wideband").hidden] = [true, true];
  byId("blank").hidden = false;
}

export function show(job, cut, nominal = {}) {
  clear();
  if (!job.result) return say(job.error ? `${job.error.code}: ${job.error.message}` : "The job was cancelled.");
  if (job.result.bands) return showBands(job, cut);
  const { signals, warnings, output_power, white_noise_gain_db, solver, hardware, joint_reliability, objective } = job.result;
  byId("blank").hidden = true;
  byId("result").hidden = false;
  byId("figures").textContent = [
    objective && `objective ${objective}`,
    `output power ${output_power.toPrecision(5)}`,
    `white-noise gain ${decibels(white_noise_gain_db)}`,
    joint_reliability && `jointly guaranteed ${percent(joint_reliability.guaranteed)}`,
    hardware && `quantisation loss ${decibels(hardware.loss_db)}`,
    hardware && `scale ${Math.hypot(hardware.scale.re, hardware.scale.im).toPrecision(5)}`,
    solver && `solved in ${(solver.seconds * 1e3).toFixed(2)} ms`,
  ].filter(Boolean).join(" · ");
  const noPattern = html("p", { class: "hint" }, "A pattern needs the array’s geometry in the request.");
  draw(byId("pattern"), (width) => (cut ? patternChart(width, cut, nominal.cut) : [noPattern]));
  byId("warnings").replaceChildren(...notes(warnings));
  byId("signals").replaceChildren(signalTable(signals, nominal.signals));
  showWeights(job);
}
