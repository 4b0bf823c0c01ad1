// The request form: examples, files, and the changes of model and reliability.

import { get } from "./api.js";
import * as capture from "./capture.js";
import { commandFor, dataOf, withoutData } from "./command.js";
import { byId, download, html, say } from "./dom.js";
import * as edits from "./edits.js";
import { complain } from "./form.js";
import * as models from "./models.js";
import { offer } from "./samples.js";

const JOBS = { measurements: "calibration", space_time: "radar", subbands: "sound", transmit: "transmit" };
// The form's own request when the JSON last showed it, and whether the JSON has been typed in since.
let [shown, isTyped] = [{}, false];

export const signalsOf = (request) => [request.signals ?? []].flat();

function parsed() {
  let request;
  try {
    request = JSON.parse(byId("source").value);
  } catch (error) {
    throw new Error(`The request is not valid JSON: ${error.message}`);
  }
  if (request?.constructor !== Object) throw new Error("The request must be a JSON object.");
  return request;
}

/** The one request that Design sends, and that the JSON and the command show. */
export async function current() {
  const given = capture.isOpen() ? await capture.request() : parsed();
  const request = labelled(given.designs || given.measurements ? given : changedBy(given));
  if (!capture.isOpen()) return request;
  if (isTyped) edits.record(shown, parsed());
  [shown, isTyped] = [JSON.parse(JSON.stringify(withoutData(request))), false];
  const edited = edits.applied(shown, describe);
  byId("source").value = JSON.stringify(edited, null, 1);
  return { ...dataOf(request), ...edited };
}

/** A capture's job is labelled with its file's name, so that the list of jobs can show it. */
function labelled(request) {
  const typed = byId("labels").value.split(";").filter((text) => text.trim()).map((text) => text.split(/:(.*)/s, 2).map((part) => part.trim()));
  if (typed.some((pair) => pair.length < 2)) throw Object.assign(new Error("Write each label as key:value."), { place: byId("labels") });
  const pairs = [...capture.names().slice(0, 1).map((name) => ["file", name]), ...Object.entries(request.labels ?? {}), ...typed];
  return pairs.length ? { ...request, labels: Object.fromEntries(pairs) } : request;
}

function changedBy(request) {
  const reliability = byId("reliability").value;
  const signals = signalsOf(request).map((signal) => ({
    ...models.remodelled(signal),
    ...(reliability && { reliability: Number(reliability) }),
  }));
  return { ...request, signals, options: { ...request.options, ...models.values(byId("options")) } };
}

/** Show the command while its place is open. A form that is not complete has none yet. */
async function describe() {
  if (!byId("json").open) return;
  const text = await current().then((request) => commandFor(request, capture.names()), (error) => error.message);
  byId("command").textContent = text.split("\n")[0] + (text.includes("\n") ? " …" : "");
}

/** Pages that are not served from loopback or by TLS have no clipboard, and get a file instead. */
async function copy(name, text) {
  await Promise.resolve(navigator.clipboard?.writeText(text) ?? Promise.reject()).then(() => say("Copied.", "good"), () => download(name, text));
}

const showFields = () => models.showFields(capture.isOpen() ? [{ tolerances: {} }] : signalsOf(parsed()));

function outline() {
  byId("outline").textContent = "";
  const request = parsed();
  const count = (items, noun) => `${items.length} ${noun}${items.length === 1 ? "" : "s"}`;
  const names = new Set(signalsOf(request).map((signal) => signal?.uncertainty?.model ?? "nominal"));
  byId("changes").hidden = Boolean(request.designs);
  byId("run").textContent = request.designs ? "Run the batch" : request.weights ? "Evaluate" : "Design";
  byId("outline").textContent = request.designs
    ? `A batch of ${count([request.designs].flat(), "design")}`
    : `${count(signalsOf(request), "signal")} · ${[...names].join(", ")}`;
}

function load(text) {
  capture.close();
  edits.clear();
  isTyped = false;
  byId("source").value = text;
  byId("model").selectedIndex = 0;
  byId("reliability").value = "";
  showFields();
  outline();
}

async function loadFiles([...files], values) {
  if (!files.length) return;
  byId("example").options[0].text = files[0].name;
  byId("welcome").hidden = true;
  byId("example").selectedIndex = 0;
  byId("file").value = "";
  if (!/\.json$/i.test(files[0].name)) {
    load("{}");
    byId("outline").textContent = "";
    byId("run").textContent = "Design";
    return capture.open(files, values);
  }
  const bytes = new Uint8Array(await files[0].arrayBuffer());
  const encoding = bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8";
  loadRequest(new TextDecoder(encoding).decode(bytes));
}

/** A whole request brings its job with it. Only separate beams can look like one beam. */
function loadRequest(text) {
  load(text);
  const request = parsed();
  const named = Object.entries(JOBS).find(([field]) => request[field] != null)?.[1];
  byId("job").value = named ?? (byId("job").value === "beams" ? "beams" : "beam");
}

const loadExample = async () => loadRequest(await (await fetch(`examples/${byId("example").value}`)).text());

/** `changed` is called whenever the form stops describing the result on show. */
export async function start(changed) {
  const on = (target, name, action) =>
    target.addEventListener(name, async (event) => {
      try {
        changed();
        await action(event);
      } catch (error) {
        say(error.message);
      }
    });
  capture.start(() => {
    changed();
    setTimeout(describe);
  });
  offer((files, values) => loadFiles(files, values).then(() => byId("request").requestSubmit()));
  byId("json").addEventListener("toggle", describe);
  const copying = (id, name, text) =>
    byId(id).addEventListener("click", () => current().then((request) => copy(name, text(request)), complain));
  copying("copy-json", "request.json", (request) => JSON.stringify(request));
  copying("copy-command", "design.sh", (request) => commandFor(request, capture.names()));
  const names = await get("examples/");
  const schemas = await models.start();
  byId("options").append(...models.inputs(schemas.Options.properties, "option"));
  byId("example").append(
    html("option", { hidden: "", value: "" }),
    ...names.map((name) => html("option", { value: name }, name.replace(".json", "").replace("_", " "))),
  );
  on(byId("example"), "change", loadExample);
  on(byId("model"), "change", showFields);
  for (const id of ["changes", "labels"]) on(byId(id), "input", () => {});
  byId("labels").addEventListener("change", describe);
  byId("job").addEventListener("change", () => capture.names().length || (edits.clear(), (isTyped = false)));
  byId("changes").addEventListener("change", describe);
  on(byId("source"), "input", () => (isTyped = true));
  on(byId("source"), "change", () => {
    if (!capture.isOpen()) outline();
    return describe();
  });
  on(byId("file"), "change", (event) => loadFiles(event.target.files));
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
    });
  }
  on(document, "drop", ({ target, dataTransfer: { files } }) => {
    if (!target.matches?.("#capture input[type=file]")) return loadFiles(files);
    target.files = files;
    for (const name of ["input", "change"]) target.dispatchEvent(new Event(name, { bubbles: true }));
  });
  byId("example").value = "paper.json";
  await loadExample();
}
