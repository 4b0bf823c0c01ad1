// A capture: its files, the array that recorded it, its survey, and the sources that are kept or nulled.
import { send, solve } from "./api.js";
import { draw, spectrumChart } from "./chart.js";
import { byId, html, notes, say, table } from "./dom.js";

const ROLES = { "": "", keep: "good", null: "bad" };
const NEXT = { "": "keep", keep: "null", null: "" };
let [files, read, survey, roles, turn, changed] = [[], null, null, [], 0, () => {}];

const value = (name) => byId(`capture-${name}`).value;
const number = (name) => (value(name) === "" ? undefined : Number(value(name)));

export const isOpen = () => files.length > 0;

function showFields() {
  const metres = value("unit") === "m";
  const shown = { rows: value("type") === "ura", frequency: metres || number("bands"), speed: metres, rate: number("bands") };
  for (const name in shown) byId(`capture-${name}`).parentElement.hidden = !shown[name];
}

function array() {
  const [type, unit] = [value("type"), value("unit")];
  const size = type === "ura" ? { rows: number("rows"), columns: read.channels / number("rows") } : { elements: read.channels };
  const waves = unit === "m" ? { frequency_hz: number("frequency"), propagation_speed_m_s: number("speed") } : {};
  const tolerances = { gain_db: number("gain"), phase_deg: number("phase") };
  return { type, ...size, [`${type === "uca" ? "radius" : "spacing"}_${unit}`]: number("length"), ...waves, tolerances };
}

const chosen = (role) =>
  survey.sources.filter((_, index) => roles[index] === role).map(({ azimuth_deg, elevation_deg }) => ({ azimuth_deg, elevation_deg }));

export async function request() {
  if (!survey) throw new Error("The capture has not been surveyed: mend what the form asks for first.");
  const signals = chosen("keep").map((direction) => ({ ...direction, uncertainty: { model: "ces" } }));
  if (!signals.length) throw new Error("Click a source to keep it.");
  const design = { array: array(), signals, nulls: chosen("null"), options: { objective: "sinr" } };
  if (!number("bands")) return { ...read.data, ...design };
  design.array.frequency_hz ??= number("frequency");
  design.options.remove_dc = byId("capture-centred").checked;
  return { ...(await upload(true)).data, ...design, subbands: { count: number("bands"), sample_rate_hz: number("rate") } };
}

function choose(index, role) {
  roles[index] = role;
  changed();
  show();
}

function show() {
  const fixed = (figure, unit) => (figure == null ? "–" : `${figure.toFixed(1)}${unit}`);
  const button = (index, role, text) =>
    html("button", { type: "button", "aria-pressed": roles[index] === role, click: () => choose(index, roles[index] === role ? "" : role) }, text);
  const rows = survey.sources.map((source, index) => [
    fixed(source.azimuth_deg, "°"),
    fixed(source.elevation_deg, "°"),
    fixed(source.snr_db, " dB"),
    source.azimuth_deg == null ? "fits no direction" : [button(index, "keep", "Keep"), " ", button(index, "null", "Null")],
  ]);
  const faulty = survey.channels.flatMap(({ state }, index) => (state === "ok" ? [] : [`${index} ${state}`]));
  if (survey.warnings.some(({ code }) => code === "channel_delay")) {
    faulty.push(...survey.channels.flatMap(({ delay_samples: late }, index) => (Math.abs(late) >= 0.05 ? [`${index} late by ${late.toFixed(2)} samples`] : [])));
  }
  byId("survey").hidden = false;
  byId("channels").textContent = `Channels: ${faulty.join(", ") || "all ok"}`;
  byId("sources").replaceChildren(table(["Azimuth", "Elevation", "SNR", ""], rows, "No source stands out of the noise."));
  byId("survey-warnings").replaceChildren(...notes([...read.warnings, ...survey.warnings]));
  const pick = (index) => choose(index, NEXT[roles[index]]);
  draw(byId("spectrum"), (width) => spectrumChart(width, survey, (_, index) => ROLES[roles[index]], pick));
}

async function upload(whole) {
  const query = new URLSearchParams(files.flatMap((file) => [["name", file.name], ["size", file.size]]));
  for (const name of ["part", "dtype", "channels", "pairs"]) if (value(name)) query.set(name, value(name));
  query.set("centred", byId("capture-centred").checked);
  query.set("whole", whole);
  return (await send("POST", `console/capture?${query}`, new Blob(files))).json();
}

/** Read the files again if they or their settings have changed, and survey them. */
async function refresh(reread) {
  const mine = ++turn;
  [survey, byId("survey").hidden] = [null, true];
  changed();
  try {
    if (reread || !read) {
      read = null;
      const answer = await upload(false);
      if (mine !== turn) return;
      read = answer;
      byId("outline").textContent = `${read.count ? `${read.count.toLocaleString("en")} snapshots` : "A covariance"} of ${read.channels} channels`;
      byId("capture-frequency").value = read.frequency_hz ?? value("frequency");
      byId("capture-rate").value = read.sample_rate_hz ?? value("rate");
    }
    const job = await solve({ ...read.data, array: array() }, "surveys");
    if (mine !== turn) return;
    if (!job.result) throw new Error(job.error?.message ?? "The survey was cancelled.");
    [survey, roles] = [job.result, job.result.sources.map(() => "")];
    show();
  } catch (error) {
    if (mine !== turn) return;
    byId("capture-file").open ||= !read;
    say(error.message);
  }
}

export function close() {
  [files, read, survey, turn] = [[], null, null, turn + 1];
  [byId("capture").hidden, byId("survey").hidden, byId("json").hidden] = [true, true, false];
}

export function open(dropped) {
  files = dropped.toSorted((first, second) => first.name.localeCompare(second.name, "en", { numeric: true }));
  [byId("capture").hidden, byId("json").hidden] = [false, true];
  return refresh(true);
}

export function start(onChange) {
  changed = onChange;
  byId("capture").addEventListener("input", showFields);
  byId("capture").addEventListener("change", (event) => {
    if (event.target.closest("#capture-design")) changed();
    else refresh(Boolean(event.target.closest("#capture-file")));
  });
}
