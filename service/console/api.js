// Calls to the service. Paths are relative, so the console also works behind a proxy's prefix.

import { byId, html } from "./dom.js";

const KEY = "steadybeam-api-key";

class Refusal extends Error {
  constructor(status, problem) {
    super(problem.errors?.map(({ field, message }) => `${field}: ${message}`).join("\n") ?? problem.detail);
    this.status = status;
  }
}

export async function send(method, path, body) {
  const key = sessionStorage.getItem(KEY);
  // A header holds bytes, and the service compares the key's UTF-8.
  const headers = key ? { Authorization: `Bearer ${String.fromCharCode(...new TextEncoder().encode(key))}` } : {};
  const response = await fetch(path, { method, headers, body: body instanceof Blob ? body : JSON.stringify(body) }).catch(() => {
    throw new Error("The service cannot be reached.");
  });
  if (response.status === 401) {
    byId("key-form").hidden = false;
    if (key) byId("key-note").textContent = "That key was refused.";
  }
  if (response.ok) return response;
  throw new Refusal(response.status, await response.json().catch(() => ({ detail: `HTTP ${response.status}` })));
}

export const get = async (path) => (await send("GET", path)).json();

export const isOpen = (job) => job.status === "queued" || job.status === "running";

const TABLE_FIELDS = ["transmit", "max_sidelobe_db", "frequencies_hz"];
const ROUTES = { measurements: "calibrations", space_time: "space-time-designs", subbands: "subband-designs", weights: "evaluations" };

/** A request's own fields name its kind, except that separate beams may be an ordinary design's. */
export function routeOf(request) {
  const isSeparate = byId("job").value === "beams" || TABLE_FIELDS.some((name) => request[name] != null);
  return Object.entries(ROUTES).find(([name]) => request[name])?.[1] ?? (isSeparate ? "beam-designs" : "designs");
}

/** `watch` is shown the open job and its path, twice a second. */
export async function solve(request, route = routeOf(request), watch = undefined) {
  const wait = watch ? 0.5 : 30;
  let job = await (await send("POST", `v1/${route}?wait=${wait}`, request)).json();
  const path = `v1/${route.replace("evaluations", "designs")}/${job.id}`;
  while (isOpen(job)) {
    watch?.(job, path);
    job = await get(`${path}?wait=${wait}`);
  }
  return job;
}

export async function pattern({ id, result }) {
  if (result.array || result.beams) return null;
  return get(`v1/${result.bins ? ROUTES.space_time : result.bands ? ROUTES.subbands : "designs"}/${id}/pattern`).catch(() => null);
}

/** Draw a job's picture in `place`, unless another has been asked for meanwhile. */
export async function picture(place, path, label) {
  const canvas = html("canvas", { role: "img", "aria-label": label, width: 1, height: 1 });
  place.replaceChildren(canvas);
  const image = await send("GET", `${path}/pattern.png`).then(async (answer) => createImageBitmap(await answer.blob()), () => null);
  if (image) Object.assign(canvas, { width: image.width, height: image.height }).getContext("2d").drawImage(image, 0, 0);
}

export function onKey(unlocked) {
  byId("key-form").addEventListener("submit", (event) => {
    event.preventDefault();
    sessionStorage.setItem(KEY, byId("key").value.trim());
    byId("key-form").hidden = true;
    unlocked();
  });
}
