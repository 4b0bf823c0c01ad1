// What the form asks of a capture: the signals, the nulls and limits, and the hardware.
import { groups, mistake, number } from "./form.js";

const DIRECTION = [[1, 2], "an azimuth, or an azimuth and an elevation with a comma between"];
const direction = ([azimuth_deg, elevation_deg]) => ({ azimuth_deg, elevation_deg });

/** `kept` and `nulled` are the directions that were clicked. `pilot` is the first signal's. */
export function wishes(kept, nulled, pilot, isPlaced) {
  const wanted = [...kept, ...groups("wanted", ...DIRECTION).map(direction)];
  const signals = isPlaced ? wanted.map((place) => ({ ...place, uncertainty: { model: "ces" } })) : [];
  if (pilot) signals[0] = { ...signals[0], pilot };
  if (!signals.length && !isPlaced) throw mistake("pilot", "With no array, a pilot must say which signal to keep.");
  if (!signals.length) throw mistake("wanted", "Click a source to keep it, or type its direction.");
  const nulls = [...nulled, ...groups("nulls", ...DIRECTION).map(direction)].map((place) => ({ ...place, max_gain_db: number("depth") }));
  const sectors = groups("sidelobes", [3], "the first azimuth, the last and the highest gain in dB, with commas between");
  const sidelobes = sectors.map(([from_deg, to_deg, max_gain_db]) => ({ from_deg, to_deg, max_gain_db }));
  const hardware = number("bits") && { phase_bits: number("bits"), gain_step_db: number("step"), gain_range_db: number("range") };
  return { signals, nulls, sidelobes, hardware, options: { objective: "sinr" } };
}
