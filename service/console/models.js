// The uncertainty models and their fields, read from the service's schema.

import { get } from "./api.js";
import { byId, html } from "./dom.js";

const AS_GIVEN = "As in the request";
const models = new Map();

const forms = (schema) => schema.anyOf?.flatMap(forms) ?? [schema];
export const words = (name) => name[0].toUpperCase() + name.slice(1).replaceAll("_", " ");

/** An input for each field that is a number or a keyword. An empty one leaves the request's value alone. */
export function inputs(properties, prefix) {
  return Object.entries(properties).flatMap(([name, schema]) => {
    const [first] = forms(schema);
    const about = { id: `${prefix}-${name}`, "data-field": name, title: schema.description ?? "" };
    const label = html("label", { for: about.id }, words(name));
    if (first.enum) {
      const choices = first.enum.map((choice) => html("option", { value: choice }, choice));
      return [html("div", {}, label, html("select", about, html("option", { value: "" }, "as in the request"), ...choices))];
    }
    if (first.type !== "number" && first.type !== "integer") return [];
    return [html("div", {}, label, html("input", { ...about, type: "number", step: "any", placeholder: schema["x-default"] ?? "" }))];
  });
}

export function values(container) {
  const filled = [...container.querySelectorAll("[data-field]")].filter((input) => input.value !== "");
  return Object.fromEntries(filled.map((input) => [input.dataset.field, input.type === "number" ? Number(input.value) : input.value]));
}

const knowsMoments = ({ uncertainty, calibration, tolerances }) =>
  uncertainty?.variance ?? uncertainty?.covariance ?? uncertainty?.tolerances ?? calibration ?? tolerances;

/** Show the chosen model's fields, with the schema's examples in those that the signals leave open. */
export function showFields(signals) {
  const model = models.get(byId("model").value);
  byId("model-fields").replaceChildren(...inputs(model?.properties ?? {}, "model"));
  byId("model-note").textContent = model?.description ?? "";
  for (const input of byId("model-fields").querySelectorAll("input")) {
    const known = input.dataset.field === "variance" && signals.length && signals.every(knowsMoments);
    if (known) input.placeholder = "as in the request";
    else input.value = model.properties[input.dataset.field].examples?.[0] ?? "";
  }
}

/** The signal under the chosen model. It keeps its tolerances, and the moments that the model can use. */
export function remodelled(signal) {
  const [name, entered] = [byId("model").value, values(byId("model-fields"))];
  if (!models.has(name)) return signal;
  const { tolerances, ...stated } = signal.uncertainty ?? {};
  const moments = "variance" in entered ? ["mean"] : ["mean", "variance", "covariance"];
  const kept = Object.entries(stated).filter(([field]) => moments.includes(field) && field in models.get(name).properties);
  return { ...signal, uncertainty: { ...Object.fromEntries(kept), ...entered, model: name }, tolerances: signal.tolerances ?? tolerances };
}

/** Fill the list of models, and return all the schema's objects by name. */
export async function start() {
  const { schemas } = (await get("openapi.json")).components;
  for (const schema of Object.values(schemas)) {
    if (schema.properties?.model?.const) models.set(schema.properties.model.const, schema);
  }
  const options = [...models.keys()].map((name) => html("option", { value: name }, name.length > 3 ? words(name) : name.toUpperCase()));
  byId("model").append(html("option", { value: "" }, AS_GIVEN), ...options);
  return schemas;
}
