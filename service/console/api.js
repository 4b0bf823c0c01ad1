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

const routeOf = (request) =>
  request.measurements ? "calibrations" : request.space_time ? "space-time-designs" : request.subbands ? "subband-designs" : request.weights ? "evaluations" : "designs";

export async function solve(request, route = routeOf(request)) {
  let job = await (await send("POST", `v1/${route}?wait=30`, request)).json();
  while (isOpen(job)) job = await get(`v1/${route.replace("evaluations", "designs")}/${job.id}?wait=30`);
  return job;
}

export const pattern = async (job) => job.result.array ? null : get(`v1/${routeOf({ space_time: job.result.bins, subbands: job.result.bands })}/${job.id}/pattern`).catch(() => null);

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
