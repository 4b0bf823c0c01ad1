// The command that does what the form does. The request goes in a file, and the capture stays in its own.
import { READING, isCovariance, listName } from "./capture.js";
import { routeOf } from "./api.js";
import { portsOf } from "./array.js";
import { input, value } from "./form.js";

const DATA = ["covariance", "snapshots", "snapshot_count", "excerpt", "measurements"];
const quoted = (text) => (/^[\w.,:=/+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

export const withoutData = (request) => Object.fromEntries(Object.entries(request).filter(([name]) => !DATA.includes(name)));
export const dataOf = (request) => Object.fromEntries(Object.entries(request).filter(([name]) => DATA.includes(name)));

function readingFlags({ array }) {
  const flags = READING.filter((name) => name !== "part" && value(name)).flatMap((name) => [name === "pairs" ? "--csv-pairs" : `--${name.replace("_", "-")}`, value(name)]);
  const ports = portsOf(array?.rows * array?.columns);
  return [...flags, ...(ports ? ["--port-order", ports] : [])];
}

const serverFlags = ({ array }) => (array?.type === "stored" ? ["--server", new URL(".", location).href.replace(/\/$/, "")] : []);

/** The list stays in its file, and the array goes in one. A request that came as JSON goes in one whole. */
function calibrating(request) {
  const [file, content] = listName() ? ["drawn.json", request.array] : ["calibrate.json", request];
  const source = listName() ? [listName(), "--array", file, ...readingFlags(request)] : [file];
  const words = ["steadybeam", "calibrate", ...source, ...serverFlags(request), "-o", "calibration.json"];
  return `cat > ${file} <<'END' && ${words.map(quoted).join(" ")}\n${JSON.stringify(content)}\nEND`;
}

/** A shell command that reads the request from its own text. `names` are the capture's files, if there is one. */
export function commandFor(request, names) {
  if (request.measurements) return calibrating(request);
  const words = ["steadybeam", request.designs ? "batch" : request.weights ? "evaluate" : "design", "-"];
  if (!request.designs && routeOf(request) === "beam-designs") words.push("--separate");
  const leading = [".sigmf-collection", ".sigmf-meta", ""].map((end) => names.filter((name) => name.endsWith(end))).find((found) => found.length);
  if (leading) {
    const part = value("part") && `${value("part").startsWith("[") ? "" : ":"}${value("part")}`;
    words.push(...leading.flatMap((name) => [isCovariance() ? "--covariance" : "--snapshots", name + part]));
    words.push(...readingFlags(request), ...(input("centred").checked ? ["--remove-dc", "true"] : []));
  }
  const output = request.designs ? "results.jsonl" : request.subbands || request.space_time ? "design.npz" : "weights.csv";
  return `${[...words, ...serverFlags(request), "-o", output].map(quoted).join(" ")} <<'END'\n${JSON.stringify(leading ? withoutData(request) : request)}\nEND`;
}
