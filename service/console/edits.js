// What was typed into the JSON, kept as changes to the form's request. Where both change a field, the later one counts.
import { byId, html } from "./dom.js";

let edits = [];

const same = (first, second) => JSON.stringify(first) === JSON.stringify(second);
const at = (value, path) => path.reduce((inner, name) => inner?.[name], value);
const isBranch = (first, second) =>
  Array.isArray(first) ? first.length === second?.length : first?.constructor === Object && second?.constructor === Object;

function differences(base, typed, path = []) {
  if (!isBranch(base, typed)) return same(base, typed) ? [] : [{ path, base, typed }];
  return [...new Set([...Object.keys(base), ...Object.keys(typed)])].flatMap((name) => differences(base[name], typed[name], [...path, name]));
}

/** `base` is the form's own request, and `typed` the JSON as it now reads. */
export function record(base, typed) {
  edits = differences(base, typed);
}

export function clear() {
  edits = [];
  byId("edits").hidden = true;
}

/** The form's request with the edits that still stand. They are listed in sight, and `undone` follows their undoing. */
export function applied(base, undone) {
  const request = structuredClone(base);
  edits = edits.filter((edit) => same(at(base, edit.path), edit.base) && at(base, edit.path.slice(0, -1)));
  for (const { path, typed } of edits) at(request, path.slice(0, -1))[path.at(-1)] = typed;
  const undo = html("button", { type: "button", class: "link", click: () => (clear(), undone()) }, "undo");
  byId("edits").replaceChildren(`Set in the JSON: ${edits.map(({ path }) => path.join(".")).join(", ")}. `, undo);
  byId("edits").hidden = !edits.length;
  return request;
}
