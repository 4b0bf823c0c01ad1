// The request form: examples, files, and the changes of model and reliability.

import { get } from "./api.js";
import * as capture from "./capture.js";
import { commandFor, dataOf, withoutData } from "./command.js";
import { byId, download, html, say } from "./dom.js";
import { complain } from "./form.js";
import * as models from "./models.js";
import { offer } from "./samples.js";

let isEdited = false;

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

/** The request as the form now describes it. Edits to a capture's JSON stand until the form changes again. */
export async function current() {
  const given = capture.isOpen() ? await capture.request() : parsed();
  if (capture.isOpen() && isEdited) return { ...dataOf(given), ...parsed() };
  const request = given.designs || given.measurements ? given : changedBy(given);
  if (capture.isOpen()) byId("source").value = JSON.stringify(withoutData(request), null, 1);
  return request;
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
  isEdited = false;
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
  load(new TextDecoder(encoding).decode(bytes));
}

const loadExample = async () => load(await (await fetch(`examples/${byId("example").value}`)).text());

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
    isEdited = false;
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
  on(byId("changes"), "input", () => (isEdited = false));
  byId("changes").addEventListener("change", describe);
  on(byId("source"), "input", () => (isEdited = true));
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
  on(document, "drop", (event) => loadFiles(event.dataTransfer.files));
  byId("example").value = "paper.json";
  await loadExample();
}
