// A capture: its files, the array that recorded it, its survey, and the sources that are kept or nulled.
import { send, solve } from "./api.js";
import { arrayOf, drawArray, offerStored, portsOf } from "./array.js";
import { draw, spectrumChart } from "./chart.js";
import { byId, html, notes, say, table } from "./dom.js";
import { blame, input, mistake, number, value } from "./form.js";
import { wishes } from "./wishes.js";

const ROLES = { "": "", keep: "good", null: "bad" };
const NEXT = { "": "keep", keep: "null", null: "" };
const SOUND = /\.(wav|flac)$/i;
export const READING = ["part", "dtype", "channels", "pairs", "layout", "block", "header_bytes", "big_endian", "axes"];
let [files, read, survey, roles, turn, changed, pending] = [[], null, null, [], 0, () => {}, null];

export const isOpen = () => files.length > 0;
export const names = () => files.map((file) => file.name);
export const listName = () => read?.list;
const isCalibration = () => byId("job").value === "calibration";
const isRecord = () => Boolean(read?.real && number("bands"));

function showFields() {
  const [type, metres] = [value("type"), value("unit") === "m"];
  const shown = {
    rows: type === "ura", positions: type === "custom", stored: type === "stored",
    length: ["ula", "uca", "ura"].includes(type), unit: type !== "none" && type !== "stored",
    frequency: (metres || type === "custom" || number("bands")) && !isRecord(), speed: metres || type === "custom",
    rate: number("bands"), from: number("bands"), to: number("bands"), alarm: number("prf"),
  };
  for (const name in shown) input(name).parentElement.hidden = !shown[name];
  byId("capture-design").hidden = byId("changes").hidden = isCalibration();
  byId("run").textContent = isCalibration() ? "Calibrate" : "Design";
}

async function uploaded(chosen, settings) {
  const query = new URLSearchParams([...chosen.flatMap((file) => [["name", file.name], ["size", file.size]]), ...Object.entries(settings)]);
  return (await send("POST", `console/capture?${query}`, new Blob(chosen))).json();
}

/** What the file of an input holds, if one is chosen. */
async function attached(role) {
  const chosen = [...input(role).files];
  return chosen.length ? uploaded(chosen, { role }).catch((error) => Promise.reject(mistake(role, error.message))) : undefined;
}

async function upload(whole) {
  const settings = Object.fromEntries(READING.filter(value).map((name) => [name, value(name)]));
  Object.assign(settings, { centred: input("centred").checked, whole, role: isCalibration() ? "measurements" : number("prf") ? "cube" : "snapshots" });
  const byRows = value("ports").toLowerCase() === "rows";
  const channels = byRows && (number("channels") ?? (await uploaded(files, settings)).channels);
  return uploaded(files, { ...settings, ports: portsOf(channels) });
}

async function array() {
  if (value("type") === "stored") await offerStored();
  return arrayOf(read, value("type") === "custom" && (await attached("positions")));
}

const subbands = () => ({ count: number("bands"), sample_rate_hz: number("rate"), from_hz: number("from"), to_hz: number("to") });

const chosen = (role) =>
  (survey?.sources ?? []).filter((_, index) => roles[index] === role).map(({ azimuth_deg, elevation_deg }) => ({ azimuth_deg, elevation_deg }));

export async function request() {
  await pending;
  if (!read) await reread();
  if (isCalibration()) return { array: { ...(await array()), tolerances: undefined }, ...read.data };
  const [geometry, pilot] = [await array(), await attached("pilot")];
  const design = { array: geometry, ...wishes(chosen("keep"), chosen("null"), pilot?.data, Boolean(geometry)) };
  if (!(number("prf") || number("bands") || pilot)) return { ...design, ...read.data };
  design.options.remove_dc = input("centred").checked;
  if (number("prf")) return { ...design, space_time: { prf_hz: number("prf"), false_alarm: number("alarm") }, ...read.data };
  return { ...design, subbands: number("bands") && subbands(), ...(await upload(true)).data };
}

function choose(index, role) {
  const focused = document.activeElement.id;
  roles[index] = role;
  changed();
  show();
  byId(focused)?.focus();
}

function show() {
  const fixed = (figure, unit) => (figure == null ? "–" : `${figure.toFixed(1)}${unit}`);
  const button = (index, role, text) =>
    html("button", { type: "button", id: `${role}-${index}`, "aria-pressed": roles[index] === role, click: () => choose(index, roles[index] === role ? "" : role) }, text);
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
  byId("survey-warnings").replaceChildren(...notes([...read.warnings.filter(({ code }) => !(isRecord() && code === "real_snapshots")), ...survey.warnings]));
  const pick = (index) => choose(index, NEXT[roles[index]]);
  draw(byId("spectrum"), (width) => spectrumChart(width, survey, (_, index) => ROLES[roles[index]], pick));
}

async function reread() {
  read = await upload(false);
  const kind = read.list ? "captures" : read.pulses ? `range cells by ${read.pulses} pulses` : "snapshots";
  byId("outline").textContent = `${read.count ? `${read.count.toLocaleString("en")} ${kind}` : "A covariance"} of ${read.channels} channels`;
  input("frequency").value = read.frequency_hz ?? value("frequency");
  input("rate").value = read.sample_rate_hz ?? value("rate");
  showFields();
}

/** Read the files again if they or their settings have changed, and survey them. */
async function surveyed(again) {
  const mine = ++turn;
  [survey, byId("survey").hidden] = [null, true];
  changed();
  await pending;
  try {
    if (mine !== turn) return void (read = again ? null : read);
    if (again || !read) {
      read = null;
      await reread();
    }
    const geometry = await array();
    drawArray(geometry, read.channels);
    if (read.pulses || read.list || !geometry) return;
    const data = isRecord() ? { ...(await upload(true)).data, subbands: subbands() } : read.data;
    const job = await solve({ ...data, array: geometry }, "surveys");
    if (mine !== turn) return;
    if (!job.result) throw new Error(job.error?.message ?? "The survey was cancelled.");
    [survey, roles] = [job.result, job.result.sources.map(() => "")];
    show();
  } catch (error) {
    if (mine !== turn) return;
    byId("capture-file").open ||= !read;
    const isCube = !read && /--axes/.test(error.message) && !number("prf");
    say(isCube ? "This is a cube. For a radar, give its PRF. To pool all of it as snapshots, name its axes." : error.message);
    blame(isCube ? mistake("prf", "") : error, false);
  }
}

const refresh = (again) => (pending = surveyed(again));

export function close() {
  [files, read, survey, turn] = [[], null, null, turn + 1];
  [byId("capture").hidden, byId("survey").hidden] = [true, true];
}

/** With `values`, the form says only those. A sound file gets the settings that sound needs. */
export function open(dropped, values) {
  files = dropped.toSorted((first, second) => first.name.localeCompare(second.name, "en", { numeric: true }));
  if (values) byId("request").reset();
  if (SOUND.test(files[0].name) && !number("bands")) values = { unit: "m", speed: 343, bands: 64, length: 0.05, ...values };
  for (const name in values) input(name).value = values[name];
  byId("capture").hidden = false;
  showFields();
  return refresh(true);
}

export function start(onChange) {
  changed = onChange;
  byId("job").addEventListener("change", () => isOpen() && (showFields(), refresh(true)));
  byId("capture").addEventListener("input", showFields);
  byId("capture").addEventListener("change", ({ target }) => {
    const again = Boolean(target.closest("#capture-file")) || target === input("prf") || (target === input("rows") && value("ports"));
    const isBanding = read?.real && ["bands", "rate", "from", "to"].some((name) => target === input(name));
    if (again || isBanding || target.closest("#capture-array")) refresh(again);
    else changed();
  });
}
