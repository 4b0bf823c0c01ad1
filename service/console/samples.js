// The example captures on the first screen, each with what its form must say.
import { byId, html } from "./dom.js";

const SAMPLES = [
  ["An uplink", "One signal between two jammers, on a line of 8.", ["uplink.sigmf-meta", "uplink.sigmf-data"], { job: "beam", wanted: 12 }],
  ["A panel", "A raw file from 4 × 4 antennas, to phase-shifter codes.", ["panel.cs16"], { job: "beam", channels: 16, type: "ura", rows: 4, ports: "rows", wanted: "20,10", bits: 6 }],
  ["Microphones", "Two talkers on a ring of 6. Listen to one.", ["microphones.flac"], { job: "sound", type: "uca", length: 0.05, unit: "m", speed: 343, bands: 64, from: 400, to: 3200, wanted: 40, phase: 2 }],
  ["A radar", "Two targets under clutter and jamming.", ["radar.npy"], { job: "radar", prf: 1000, wanted: 0, gain: 0.25, phase: 2 }],
];

/** `open` is given the files, and the form's values by name. */
export function offer(open) {
  const fetched = async (name) => new File([await (await fetch(`examples/${name}`)).blob()], name);
  const button = ([title, text, names, values]) =>
    html("button", { type: "button", click: async () => open(await Promise.all(names.map(fetched)), values) }, html("b", {}, title), text);
  byId("samples").replaceChildren(...SAMPLES.map(button));
}
