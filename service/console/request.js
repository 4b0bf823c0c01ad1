// The request form: examples, files, and the changes of model and reliability.

import { get } from "./api.js";
import * as capture from "./capture.js";
import { byId, html, say } from "./dom.js";
import * as models from "./models.js";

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

/** The request as the form now describes it. */
export async function current() {
  const request = capture.isOpen() ? await capture.request() : parsed();
  if (request.designs) return request;
  const reliability = byId("reliability").value;
  const signals = signalsOf(request).map((signal) => ({
    ...models.remodelled(signal),
    ...(reliability && { reliability: Number(reliability) }),
  }));
  return { ...request, signals, options: { ...request.options, ...models.values(byId("options")) } };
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
  byId("source").value = text;
  byId("model").selectedIndex = 0;
  byId("reliability").value = "";
  showFields();
  outline();
}

async function loadFiles([...files]) {
  if (!files.length) return;
  byId("example").options[0].text = files[0].name;
  byId("example").selectedIndex = 0;
  byId("file").value = "";
  if (!/\.json$/i.test(files[0].name)) {
    load("{}");
    byId("outline").textContent = "";
    return capture.open(files);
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
  capture.start(changed);
  const names = await get("examples/");
  const schemas = await models.start();
  byId("options").append(...models.inputs(schemas.Options.properties, "option"));
  byId("example").append(
    html("option", { hidden: "", value: "" }),
    ...names.map((name) => html("option", { value: name }, name.replace(".json", "").replace("_", " "))),
  );
  on(byId("example"), "change", loadExample);
  on(byId("model"), "change", showFields);
  on(byId("changes"), "input", () => {});
  on(byId("source"), "change", outline);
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
