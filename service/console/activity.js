// Recent jobs, batch progress and workers.

import { get, isOpen, send } from "./api.js";
import { badge, byId, download, html, say, table } from "./dom.js";

const shown = {};

const time = (stamp) => new Date(stamp).toLocaleTimeString();
const short = (id) => id.slice(-6);
const link = (text, action) =>
  html("button", { class: "link", click: () => action().then(refresh, (error) => say(error.message)) }, text);
const cancel = (queue, id) => link("cancel", () => send("POST", `v1/${queue}/${id}/cancel`));

let [openJob, watch] = [];

const jobRow = (job) => [
  short(job.id),
  time(job.created_at),
  badge(job.error?.code ?? job.status, job.status),
  isOpen(job) ? cancel("designs", job.id) : link("show", () => openJob(job)),
];

async function saveResults({ id }) {
  download(`batch-${short(id)}.jsonl`, await (await send("GET", `v1/batches/${id}/results`)).blob());
}

/** A subband design runs as a batch of bands, and has a result of its own. */
function batchAction(batch) {
  if (isOpen(batch)) return cancel("result" in batch ? "subband-designs" : "batches", batch.id);
  return "result" in batch ? link("show", () => openJob(batch)) : link("results", () => saveResults(batch));
}

const batchRow = (batch) => [
  short(batch.id),
  [
    isOpen(batch) ? html("progress", { max: batch.total, value: batch.succeeded + batch.failed }) : "",
    `${batch.succeeded} of ${batch.total}${batch.failed ? `, ${batch.failed} failed` : ""}`,
  ],
  badge(batch.status, batch.status),
  batchAction(batch),
];

const streamRow = (stream) => [short(stream.id), stream.frames, stream.skipped, link("watch", async () => void watch(stream))];

const workerRow = ({ name, queue, job }) => [name, queue, job ? badge(short(job), "running") : "idle"];

/** A list that has not changed is left alone, so that it keeps its focus and a click in progress. */
function list(id, items, header, row, whenEmpty) {
  if (shown[id] !== (shown[id] = JSON.stringify(items))) byId(id).replaceChildren(table(header, items.map(row), whenEmpty));
}

export async function refresh() {
  let [text, tone] = ["ready", "good"];
  try {
    const workers = await get("v1/workers");
    const [jobs, batches, wide] = await Promise.all(["designs", "batches", "subband-designs"].map((name) => get(`v1/${name}?limit=8`)));
    batches.items = [...batches.items, ...wide.items].sort((first, second) => second.id.localeCompare(first.id)).slice(0, 8);
    list("jobs", jobs.items, ["Job", "Sent", "Status", ""], jobRow, "No jobs yet.");
    list("batches", batches.items, ["Batch", "Done", "Status", ""], batchRow, "No batches yet.");
    list("streams", await get("console/streams"), ["Stream", "Frames", "Skipped", ""], streamRow, "No stream is open.");
    workers.sort((first, second) => first.name.localeCompare(second.name));
    list("workers", workers, ["Process", "Queue", "Job"], workerRow, "No worker is warm.");
    if (!workers.length) [text, tone] = ["no worker", "warn"];
  } catch (error) {
    [text, tone] = error.status === 401 ? ["locked", "warn"] : ["unavailable", "bad"];
  }
  Object.assign(byId("health"), { textContent: text, className: `badge ${tone}` });
}

export async function start(open, live) {
  [openJob, watch] = [open, live];
  for (;;) {
    if (!document.hidden && byId("key-form").hidden) await refresh();
    await new Promise((resolve) => setTimeout(resolve, 1500));
  }
}
