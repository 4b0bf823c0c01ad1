// The request form: examples, files, and the changes of model and reliability.

import { get } from "./api.js";
import { byId, html, say } from "./dom.js";

const VARIANCE = { field: "variance", label: "Variance per element", usual: 0.02 };
const MODELS = {
  "As in the request": null,
  "Nominal (no protection)": { fields: { model: "nominal" } },
  "Gaussian": { fields: { model: "ces", family: "gaussian" }, ...VARIANCE },
  "Student’s t, 5 degrees": { fields: { model: "ces", family: "student_t", dof: 5 }, ...VARIANCE },
  "Laplace": { fields: { model: "ces", family: "laplace" }, ...VARIANCE },
  "Moment": { fields: { model: "moment" }, ...VARIANCE },
  "Support": { fields: { model: "support" }, field: "bounds", label: "Bound per element", usual: 0.2 },
  "Wasserstein": { fields: { model: "wasserstein" }, field: "radius", label: "Radius", blank: "auto" },
  "Worst case": { fields: { model: "worst_case" }, field: "radius", label: "Radius of the ball", usual: 0.5 },
};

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

function knowsMoments({ uncertainty, calibration, tolerances }) {
  return uncertainty?.variance ?? uncertainty?.covariance ?? uncertainty?.tolerances ?? calibration ?? tolerances;
}

/** Tolerances may stand in the model, and must outlive a change of it. */
function remodelled(signal, model, size) {
  const { mean, covariance, variance, tolerances } = signal.uncertainty ?? {};
  const kept = { variance: size === "" ? { mean, covariance, variance } : { mean }, bounds: { mean } }[model.field];
  const uncertainty = { ...model.fields, ...kept, ...(model.field && size !== "" && { [model.field]: Number(size) }) };
  return { uncertainty, tolerances: signal.tolerances ?? tolerances };
}

/** The request as the form now describes it. */
export function current() {
  const request = parsed();
  if (request.designs) return request;
  const [model, reliability] = [MODELS[byId("model").value], byId("reliability").value];
  const signals = signalsOf(request).map((signal) => ({
    ...signal,
    ...(model && remodelled(signal, model, byId("size").value)),
    ...(reliability && { reliability: Number(reliability) }),
  }));
  return { ...request, signals };
}

function showSize() {
  const model = MODELS[byId("model").value];
  byId("size-row").hidden = !model?.field;
  if (!model?.field) return;
  const own = model.field === "variance" && signalsOf(parsed()).every(knowsMoments);
  byId("size-label").textContent = model.label;
  Object.assign(byId("size"), { value: own ? "" : model.usual ?? "", placeholder: own ? "as in the request" : model.blank ?? "" });
}

function outline() {
  byId("outline").textContent = "";
  const request = parsed();
  const count = (items, noun) => `${items.length} ${noun}${items.length === 1 ? "" : "s"}`;
  const models = new Set(signalsOf(request).map((signal) => signal?.uncertainty?.model ?? "nominal"));
  byId("changes").hidden = Boolean(request.designs);
  byId("run").textContent = request.designs ? "Run the batch" : request.weights ? "Evaluate" : "Design";
  byId("outline").textContent = request.designs
    ? `A batch of ${count([request.designs].flat(), "design")}`
    : `${count(signalsOf(request), "signal")} · ${[...models].join(", ")}`;
}

function load(text) {
  byId("source").value = text;
  byId("model").selectedIndex = 0;
  byId("reliability").value = "";
  showSize();
  outline();
}

async function loadFile(file) {
  if (!file) return;
  const bytes = new Uint8Array(await file.arrayBuffer());
  const encoding = bytes[0] === 0xff || bytes[1] === 0 ? "utf-16le" : bytes[0] === 0xfe || bytes[0] === 0 ? "utf-16be" : "utf-8";
  byId("example").options[0].text = file.name;
  byId("example").selectedIndex = 0;
  byId("file").value = "";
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
  const names = await get("examples/");
  byId("model").append(...Object.keys(MODELS).map((name) => html("option", {}, name)));
  byId("example").append(
    html("option", { hidden: "", value: "" }),
    ...names.map((name) => html("option", { value: name }, name.replace(".json", "").replace("_", " "))),
  );
  on(byId("example"), "change", loadExample);
  on(byId("model"), "change", showSize);
  on(byId("changes"), "input", () => {});
  on(byId("source"), "change", outline);
  on(byId("file"), "change", (event) => loadFile(event.target.files[0]));
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      event.preventDefault();
      document.body.classList.toggle("dragging", name === "dragover");
    });
  }
  on(document, "drop", (event) => loadFile(event.dataTransfer.files[0]));
  byId("example").value = "paper.json";
  await loadExample();
}
