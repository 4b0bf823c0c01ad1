// The command that does what the form does. The request goes in a file, and the capture stays in its own.
import { READING } from "./capture.js";
import { portsOf } from "./array.js";
import { input, value } from "./form.js";

const DATA = ["covariance", "snapshots", "snapshot_count", "excerpt"];
const quoted = (text) => (/^[\w.,:=/+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

export const withoutData = (request) => Object.fromEntries(Object.entries(request).filter(([name]) => !DATA.includes(name)));
export const dataOf = (request) => Object.fromEntries(Object.entries(request).filter(([name]) => DATA.includes(name)));

/** A shell command that reads the request from its own text. `names` are the capture's files, if there is one. */
export function commandFor(request, names) {
  const words = ["steadybeam", request.designs ? "batch" : request.weights ? "evaluate" : "design", "-"];
  const leading = [".sigmf-collection", ".sigmf-meta", ""].map((end) => names.filter((name) => name.endsWith(end))).find((found) => found.length);
  if (leading) {
    const part = value("part") && `${value("part").startsWith("[") ? "" : ":"}${value("part")}`;
    words.push(...leading.flatMap((name) => ["--snapshots", name + part]));
    for (const name of READING.filter((each) => each !== "part" && value(each))) {
      words.push(name === "pairs" ? "--csv-pairs" : `--${name.replace("_", "-")}`, value(name));
    }
    const ports = portsOf(request.array?.rows * request.array?.columns);
    words.push(...(ports ? ["--port-order", ports] : []), ...(input("centred").checked ? ["--remove-dc", "true"] : []));
  }
  const output = request.designs ? "results.jsonl" : request.subbands || request.space_time ? "design.npz" : "weights.csv";
  return `${[...words, "-o", output].map(quoted).join(" ")} <<'END'\n${JSON.stringify(leading ? withoutData(request) : request)}\nEND`;
}
