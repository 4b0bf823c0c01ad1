// The array that the form describes, and a drawing of it with its port numbers.
import { get } from "./api.js";
import { byId, html, svg } from "./dom.js";
import { input, job, mistake, number, value } from "./form.js";

/** `placed` are the positions that were read from a file. */
export function arrayOf(read, placed) {
  const [type, tolerances] = [value("type"), { gain_db: number("gain"), phase_deg: number("phase") }];
  if (type === "none") return undefined;
  if (type === "stored" && !value("stored")) throw mistake("stored", "No array is stored yet: calibrate one first.");
  if (type === "stored") return { type, name: value("stored") };
  if (type === "custom" && !placed) throw mistake("positions", "Choose a file with each element’s x, y and z.");
  const unit = (type === "custom" && placed.unit) || value("unit");
  const speed = unit === "m" ? { propagation_speed_m_s: number("speed") } : {};
  const common = { type, ...speed, frequency_hz: unit === "m" || job() === "sound" ? number("frequency") : undefined, tolerances };
  if (type === "custom") return { ...common, [`positions_${unit}`]: placed.data };
  if (type === "ura" && read.channels % number("rows")) throw mistake("rows", `${read.channels} channels do not fill that many rows.`);
  const size = type === "ura" ? { rows: number("rows"), columns: read.channels / number("rows") } : { elements: read.channels };
  return { ...common, ...size, [`${type === "uca" ? "radius" : "spacing"}_${unit}`]: number("length") };
}

export async function offerStored() {
  const [{ items }, chosen] = [await get("v1/arrays"), value("stored")];
  input("stored").replaceChildren(...items.map(({ name, version }) => html("option", { value: name }, `${name}, version ${version}`)));
  if (items.some(({ name }) => name === chosen)) input("stored").value = chosen;
}

/** For each channel of the file, its element. A panel's own count runs down its columns. */
export function portsOf(channels) {
  if (value("ports").toLowerCase() !== "rows") return value("ports");
  const columns = channels / number("rows");
  return Number.isInteger(columns) ? Array.from({ length: channels }, (_, port) => (port % columns) * number("rows") + Math.floor(port / columns)).join() : "";
}

function placesOf(array) {
  const count = (length, place) => Array.from({ length }, (_, index) => place(index));
  if (array.type === "ula") return [count(array.elements, (m) => [m, 0]), "Azimuth rises towards the right."];
  if (array.type === "ura") return [count(array.rows * array.columns, (m) => [Math.floor(m / array.rows), -(m % array.rows)]), "Seen from the front."];
  const turn = (2 * Math.PI) / array.elements;
  if (array.type === "uca") return [count(array.elements, (m) => [Math.cos(turn * m), Math.sin(turn * m)]), "Seen from above; 0° is to the right."];
  const rows = array.positions_m ?? array.positions_wavelengths;
  const spread = (axis) => Math.max(...rows.map((row) => row[axis])) - Math.min(...rows.map((row) => row[axis]));
  const [across, up] = spread(0) > spread(2) ? [0, 1] : [1, 2];
  return [rows.map((row) => [row[across], row[up]]), `${"xyz"[across]} to the right, and ${"xyz"[up]} up.`];
}

export function drawArray(array, channels) {
  if (!array || array.type === "stored" || channels > 64) return byId("layout").replaceChildren();
  const [places, caption] = placesOf(array);
  const [xs, ys] = [0, 1].map((axis) => places.map((place) => place[axis]));
  const [left, top] = [Math.min(...xs), Math.max(...ys)];
  const [wide, tall] = [Math.max(...xs) - left, top - Math.min(...ys)];
  const scale = Math.min(230 / (wide || 1e-9), 110 / (tall || 1e-9));
  const ports = portsOf(channels) ? portsOf(channels).split(",").map(Number) : places.map((_, element) => element);
  const marks = places.flatMap(([x, y], element) => {
    const [cx, cy] = [128 + (x - left - wide / 2) * scale, 11 + (top - y) * scale];
    return [svg("circle", { cx, cy, r: 9 }), svg("text", { x: cx, y: cy + 3.5, "text-anchor": "middle" }, String(ports.indexOf(element)))];
  });
  const words = svg("text", { x: 128, y: tall * scale + 36, "text-anchor": "middle" }, `Ports. ${caption}`);
  byId("layout").replaceChildren(svg("svg", { viewBox: `0 0 256 ${tall * scale + 42}`, role: "img", "aria-label": "The array and its ports" }, ...marks, words));
}
