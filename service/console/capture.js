// A capture: its files, the array that recorded it, its survey, and the sources that are kept or nulled.
import { send, solve } from "./api.js";
import { arrayOf, drawArray, offerStored, portsOf } from "./array.js";
import { draw, spectrumChart } from "./chart.js";
import { byId, html, notes, say, table } from "./dom.js";
import { blame, input, job, mistake, number, value } from "./form.js";
import { assign, roleOf, wishes } from "./wishes.js";

const ROLES = { "": "", keep: "good", null: "bad" };
const NEXT = { "": "keep", keep: "null", null: "" };
const SOUND_FORM = { unit: "m", speed: 343, length: 0.05 };
const SOUND = /\.(wav|flac)$/i;
export const READING = ["part", "dtype", "channels", "pairs", "layout", "block", "header_bytes", "big_endian", "axes"];
let [files, read, survey, turn, changed, pending] = [[], null, null, 0, () => {}, null];
// Whether the job was picked for the next file, and is not one that the last file brought.
let isChosen = false;

export const isOpen = () => !byId("capture").hidden;
export const isCovariance = () => files.length > 0 && !read?.count;
export const portOrder = () => (files.length && read && portsOf(read.channels) ? portsOf(read.channels).split(",").map(Number) : undefined);
export const names = () => files.map((file) => file.name);
export const listName = () => read?.list;
const isCalibration = () => job() === "calibration";
const isRecord = () => Boolean(read?.real) && job() === "sound";

function showFields() {
  const [type, metres] = [value("type"), value("unit") === "m"];
  const [isWide, isSent, hasPilot] = [job() === "sound", job() === "transmit", input("pilot").files.length > 0];
  [byId("capture-file").hidden, byId("remove-pilot").hidden] = [isSent, !hasPilot];
  const shown = {
    rows: type === "ura", positions: type === "custom", stored: type === "stored",
    length: ["ula", "uca", "ura"].includes(type), unit: type !== "none" && type !== "stored",
    frequency: (metres || type === "custom" || isWide) && !isRecord(), speed: metres || type === "custom",
    bands: isWide, rate: isWide, from: isWide, to: isWide, prf: job() === "radar", alarm: job() === "radar",
    elements: isSent, power: isSent, width: isSent, mask: isSent, whole: isSent, sinr: ["beam", "beams"].includes(job()),
    pilot: !isSent && job() !== "radar", owner: hasPilot && value("wanted").includes(";"),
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

/** With a request's `banding`, a record that is too long to send whole comes as its bands' covariances. */
async function upload(whole, banding) {
  const settings = Object.fromEntries(READING.filter(value).map((name) => [name, value(name)]));
  Object.assign(settings, { centred: input("centred").checked, whole, role: isCalibration() ? "measurements" : job() === "radar" ? "cube" : "snapshots" }, banding && { banding: JSON.stringify(banding) });
  const byRows = value("ports").toLowerCase() === "rows";
  const channels = byRows && (number("channels") ?? (await uploaded(files, settings)).channels);
  return uploaded(files, { ...settings, ports: portsOf(channels) });
}

async function array() {
  if (value("type") === "stored") await offerStored();
  return arrayOf(read, value("type") === "custom" && (await attached("positions")));
}

const subbands = () => ({ count: number("bands"), sample_rate_hz: number("rate"), from_hz: number("from"), to_hz: number("to") });

const banding = ({ frequency_hz, propagation_speed_m_s } = {}, options = {}) => ({ subbands: subbands(), array: { frequency_hz, propagation_speed_m_s }, options });

export async function request() {
  await pending;
  if (!read) await reread();
  if (isCalibration()) return { array: { ...(await array()), tolerances: undefined }, ...read.data };
  const [geometry, pilot] = [await array(), input("pilot").parentElement.hidden ? undefined : await attached("pilot")];
  const design = { array: geometry, ...wishes(pilot?.data, Boolean(geometry)) };
  if (!["radar", "sound"].includes(job()) && !pilot) return { ...design, ...read.data };
  design.options.remove_dc = input("centred").checked;
  if (job() === "radar" && !number("prf")) throw mistake("prf", "Give the rate at which the pulses come.");
  if (job() === "radar") return { ...design, space_time: { prf_hz: number("prf"), false_alarm: number("alarm") }, ...read.data };
  if (job() !== "sound") return { ...design, ...(await upload(true)).data };
  return { ...design, subbands: subbands(), ...(await upload(true, pilot ? undefined : banding(geometry, design.options))).data };
}

function choose(index, role) {
  const focused = document.activeElement.id;
  assign(survey.sources[index], role);
  changed();
  showFields();
  show();
  byId(focused)?.focus();
}

function show() {
  const roles = survey.sources.map(roleOf);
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
  if (job() === "transmit") return void (read = { channels: number("elements"), data: {} });
  read = await upload(false);
  const kind = read.list ? "captures" : read.pulses ? `range cells by ${read.pulses} pulses` : "snapshots";
  byId("outline").textContent = `${read.count ? `${read.count.toLocaleString("en")} ${kind}` : "A covariance"} of ${read.channels} channels`;
  if (read.pulses === read.channels && !value("axes")) byId("outline").append(". Its axes are taken as range, channel, pulse, which its shape cannot confirm.");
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
    if (read.pulses || read.list || !geometry || !files.length) return;
    const data = isRecord() ? { subbands: subbands(), ...(await upload(true, banding(geometry))).data } : read.data;
    const ended = await solve({ ...data, array: geometry }, "surveys");
    if (mine !== turn) return;
    if (!ended.result) throw new Error(ended.error?.message ?? "The survey was cancelled.");
    survey = ended.result;
    show();
  } catch (error) {
    if (mine !== turn) return;
    byId("capture-file").open ||= !read;
    const isCube = !read && /--axes/.test(error.message) && job() !== "radar";
    say(isCube ? "This is a cube. Choose the job Radar. To pool all of it as snapshots, name its axes." : error.message);
    blame(isCube ? mistake("axes", "") : error, false);
  }
}

const refresh = (again) => (pending = surveyed(again));

export function close() {
  [files, read, survey, turn] = [[], null, null, turn + 1];
  [byId("capture").hidden, byId("survey").hidden] = [true, true];
}

/** A new file starts from a clean form, with only these `values`. The job stays, unless the file or the values name one. */
export function open(dropped, { job: named, ...values } = {}) {
  files = dropped.toSorted((first, second) => first.name.localeCompare(second.name, "en", { numeric: true }));
  const isSound = SOUND.test(files[0]?.name ?? "") && job() !== "calibration";
  const isLeftOver = !isChosen || job() === "transmit";
  const chosen = named ?? (isSound ? "sound" : isLeftOver ? "beam" : job());
  const example = byId("example").selectedIndex;
  byId("request").reset();
  [byId("job").value, byId("example").selectedIndex] = [chosen, example];
  isChosen = !named && (isSound ? false : isChosen && !["sound", "radar"].includes(chosen));
  for (const [name, text] of Object.entries({ ...(isSound && SOUND_FORM), ...values })) input(name).value = text;
  byId("capture-file").open = Boolean(values.ports || values.channels);
  byId("capture").hidden = false;
  showFields();
  return refresh(true);
}

export function start(onChange) {
  changed = onChange;
  byId("job").addEventListener("change", () => {
    isChosen = true;
    if (job() === "transmit") {
      [byId("outline").textContent, byId("example").options[0].text, byId("example").selectedIndex] = ["", "", 0];
      return open([], { job: "transmit" });
    }
    if (!files.length) return (close(), changed());
    showFields();
    refresh(true);
  });
  byId("remove-pilot").addEventListener("click", () => ((input("pilot").value = ""), showFields(), changed()));
  byId("capture").addEventListener("input", showFields);
  byId("capture").addEventListener("change", ({ target }) => {
    const again = Boolean(target.closest("#capture-file")) || target === input("elements") || (target === input("rows") && value("ports"));
    const isBanding = isRecord() && ["bands", "rate", "from", "to"].some((name) => target === input(name));
    if (again || isBanding || target.closest("#capture-array")) refresh(again);
    else changed();
    if (survey && [input("wanted"), input("nulls")].includes(target)) setTimeout(() => survey && show(), 200); // after the click that left the field
  });
}
