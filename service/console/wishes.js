// What the form asks of a capture: the signals, the nulls and limits, and the hardware.
import { groups, input, job, mistake, number, value } from "./form.js";

const DIRECTION = [[1, 2], "an azimuth, or an azimuth and an elevation with a comma between"];
const FIELDS = { keep: "wanted", null: "nulls" };
// A typed direction is a surveyed source if it lies within this many degrees of it.
const NEAR = 2;

function directions(name) {
  const found = groups(name, ...DIRECTION).map(([azimuth_deg, elevation_deg]) => ({ azimuth_deg, elevation_deg }));
  if (value("type") === "ula" && found.some((place) => place.elevation_deg)) {
    throw mistake(name, "A line cannot tell elevations. For several azimuths, put a semicolon between them.");
  }
  return found;
}

const entries = (role) => value(FIELDS[role]).split(";").map((text) => text.trim()).filter(Boolean);

function names(text, source) {
  const [azimuth, elevation] = text.replaceAll("−", "-").split(",").map(Number);
  return Math.abs(azimuth - source.azimuth_deg) < NEAR && !(Math.abs(elevation - source.elevation_deg) > 3 * NEAR);
}

/** The typed lists are the only record of what is kept and nulled. Clicks read and change them. */
export const roleOf = (source) => (source.azimuth_deg != null && Object.keys(FIELDS).find((role) => entries(role).some((text) => names(text, source)))) || "";

export function assign(source, chosen) {
  const place = [source.azimuth_deg, ...(source.elevation_deg ? [source.elevation_deg] : [])].map((angle) => angle.toFixed(2)).join();
  for (const role in FIELDS) {
    const others = entries(role).filter((text) => !names(text, source));
    input(FIELDS[role]).value = [...others, ...(role === chosen ? [place] : [])].join("; ");
  }
  if (chosen === "null") input("nulls").closest("details").open = true;
}

export function wishes(pilot, isPlaced) {
  const isSent = job() === "transmit";
  const own = isSent ? { width_deg: number("width") } : ["beam", "beams"].includes(job()) ? { min_sinr_db: number("sinr") } : {};
  const signals = isPlaced ? directions("wanted").map((place) => ({ ...place, ...own, uncertainty: { model: "ces" } })) : [];
  const owner = signals.length > 1 ? number("owner") : 0;
  if (pilot && signals.length > 1 && !signals[owner]) throw mistake("owner", "Say which of the wanted signals sent the pilot.");
  if (pilot) signals[owner] = { ...signals[owner], pilot };
  if (!signals.length && !isPlaced) throw mistake("pilot", "With no array, a pilot must say which signal to keep.");
  if (!signals.length) throw mistake("wanted", isSent ? "Type each beam’s direction." : "Click a source to keep it, or type its direction.");
  const nulls = directions("nulls").map((place) => ({ ...place, max_gain_db: number("depth") }));
  const sectors = groups("sidelobes", [3], "the first azimuth, the last and the highest gain in dB, with commas between");
  const sidelobes = sectors.map(([from_deg, to_deg, max_gain_db]) => ({ from_deg, to_deg, max_gain_db, elevation_deg: signals[0].elevation_deg }));
  const hardware = number("bits") && { phase_bits: number("bits"), gain_step_db: number("step"), gain_range_db: number("range") };
  const purpose = isSent ? { transmit: { max_element_power: number("power") }, max_sidelobe_db: number("mask"), mask_reliability: number("whole") } : { options: job() === "radar" ? {} : { objective: "sinr" } };
  return { signals, nulls, sidelobes, hardware, ...purpose };
}
