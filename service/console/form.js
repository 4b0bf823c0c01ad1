// The capture form's inputs, and the one that an error is about.
import { byId, html, say } from "./dom.js";

export const input = (name) => byId(`capture-${name}`);
export const value = (name) => input(name).value.trim();
export const number = (name) => (value(name) === "" ? undefined : Number(value(name)));

export const job = () => byId("job").value;

export const mistake = (name, message) => Object.assign(new Error(message), { place: input(name) });

/** Groups of numbers, such as "12,5; -30". Each group has one of these `lengths`. */
export function groups(name, lengths, form) {
  const found = value(name).replaceAll("−", "-").split(";").filter((text) => text.trim());
  const numbers = found.map((text) => text.split(",").map((part) => (part.trim() ? Number(part) : NaN)));
  if (numbers.some((group) => !lengths.includes(group.length) || group.some(Number.isNaN))) {
    throw mistake(name, `Write ${form}, with a semicolon between several.`);
  }
  return numbers;
}

// For words in an error's field or message, the input that can mend it. The first that fits counts.
const BLAME = [
  [/^mask_reliability/, "capture-whole"],
  [/reliability/, "reliability"],
  [/^labels/, "labels"],
  ...Object.entries({
    mask: /max_sidelobe_db/, power: /max_element_power/, sinr: /min_sinr_db/, width: /signals.*width_deg/,
    channels: /--channels/, dtype: /--dtype|no known type/, block: /--block/, pairs: /--csv-pairs/, ports: /port|^ports/,
    axes: /--axes|axis would fit/, part: /FILE:NAME/, pilot: /\.pilot/, wanted: /signals.*(azimuth|elevation)_deg/,
    depth: /nulls.*max_gain_db/, nulls: /^nulls/, sidelobes: /^sidelobes/, bits: /phase_bits/, step: /gain_step/,
    range: /gain_range/, frequency: /frequency_hz/, speed: /propagation/, length: /spacing|radius/, rows: /rows|columns/,
    gain: /tolerances.gain/, phase: /tolerances.phase/, rate: /sample_rate/, from: /from_hz/, to: /to_hz/, bands: /^subbands/,
    alarm: /false_alarm/, prf: /^space_time/,
  }).map(([name, words]) => [words, `capture-${name}`]),
];

export function unmark() {
  for (const note of document.querySelectorAll(".complaint")) note.remove();
  for (const marked of document.querySelectorAll("[aria-invalid]")) marked.removeAttribute("aria-invalid");
}

/** Mark the input that an error is about. The focus moves there only if the user has just asked for a design. */
export function blame(error, focus) {
  const place = error.place ?? byId(BLAME.find(([words]) => words.test(error.message))?.[1]);
  if (!place || place.closest("[hidden]")) return;
  place.setAttribute("aria-invalid", "true");
  place.closest("details")?.setAttribute("open", "");
  if (!focus) return;
  const cause = error.message.split("\n")[0].replace(/^[\w.[\]-]+: /, "");
  const note = html("p", { class: "note bad complaint" }, error.place ? cause : `${place.labels[0].textContent}: ${cause}`);
  place.after(note);
  place.focus();
  note.scrollIntoView({ block: "center" });
}

export function complain(error) {
  unmark();
  say(error.message);
  byId("message").scrollIntoView({ block: "nearest" });
  blame(error, true);
}
