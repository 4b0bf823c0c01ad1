// Jobs of every kind, batches, stored arrays, streams and workers.

import { get, isOpen, send } from "./api.js";
import { badge, byId, download, html, say, table } from "./dom.js";

const shown = {};

const time = (stamp) => new Date(stamp).toLocaleString();
const short = (id) => id.slice(-6);
const link = (text, action) =>
  html("button", { class: "link", click: () => action().then(refresh, (error) => say(error.message)) }, text);
const cancel = (queue, id) => link("cancel", () => send("POST", `v1/${queue}/${id}/cancel`));

const PAGE = 8;
// The cursor of each page of jobs up to the one on show. Ids sort by age, so one cursor serves every kind.
const cursors = [];
let [openJob, watch, kinds, oldest] = [];

const labelsOf = ({ labels }) => Object.entries(labels ?? {}).map((pair) => pair.join(":")).join(", ");
const progress = (job) => (isOpen(job) && job.total ? html("progress", { max: job.total, value: job.succeeded + job.failed }) : "");

const jobRow = (job) => [
  short(job.id),
  job.kind.slice(0, -1).replace(/-design$/, " design"),
  time(job.created_at),
  labelsOf(job),
  [progress(job), badge(job.error?.code ?? job.status, job.status)],
  isOpen(job) ? cancel(job.kind, job.id) : link("show", () => openJob(job)),
];

/** One page of the jobs of all kinds together. */
async function listJobs() {
  kinds ??= (await get("console/kinds")).filter((kind) => kind !== "batches");
  const [label, cursor] = [byId("find").value.trim(), cursors.at(-1)];
  const query = new URLSearchParams({ limit: PAGE, ...(label.includes(":") && { label }), ...(cursor && { cursor }) });
  const pages = await Promise.all(kinds.map((kind) => get(`v1/${kind}?${query}`)));
  const jobs = pages.flatMap(({ items }, index) => items.map((job) => ({ ...job, result: null, kind: kinds[index] })));
  jobs.sort((first, second) => second.id.localeCompare(first.id));
  oldest = jobs[PAGE - 1]?.id;
  byId("newer").disabled = !cursors.length;
  byId("older").disabled = !oldest || (jobs.length === PAGE && !pages.some((page) => page.next_cursor));
  return jobs.slice(0, PAGE);
}

async function saveResults({ id }) {
  download(`batch-${short(id)}.jsonl`, await (await send("GET", `v1/batches/${id}/results`)).blob());
}

const batchRow = (batch) => [
  short(batch.id),
  [
    progress(batch),
    `${batch.succeeded} of ${batch.total}${batch.failed ? `, ${batch.failed} failed` : ""}`,
  ],
  badge(batch.status, batch.status),
  labelsOf(batch),
  isOpen(batch) ? cancel("batches", batch.id) : link("results", () => saveResults(batch)),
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
    const [jobs, batches, arrays] = await Promise.all([listJobs(), get(`v1/batches?limit=${PAGE}`), get("v1/arrays")]);
    list("jobs", jobs, ["Job", "Kind", "Sent", "Labels", "Status", ""], jobRow, "No jobs.");
    list("batches", batches.items, ["Batch", "Done", "Status", "Labels", ""], batchRow, "No batches yet.");
    list("arrays", arrays.items, ["Name", "Version", "Stored"], (each) => [each.name, each.version, time(each.created_at)], "No array is stored.");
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
  byId("older").addEventListener("click", () => (cursors.push(oldest), refresh()));
  byId("newer").addEventListener("click", () => (cursors.pop(), refresh()));
  byId("find").addEventListener("input", () => ((cursors.length = 0), refresh()));
  for (;;) {
    if (!document.hidden && byId("key-form").hidden) await refresh();
    await new Promise((resolve) => setTimeout(resolve, 1500));
  }
}
