// What the buttons do.

import * as activity from "./activity.js";
import * as api from "./api.js";
import { byId, say } from "./dom.js";
import { complain, unmark } from "./form.js";
import { offerSound } from "./sound.js";
import * as form from "./request.js";
import * as result from "./result.js";

// Counts what the user has asked for, so that a slow answer cannot replace a newer one.
let turn = 0;

function reset() {
  result.clear();
  unmark();
  byId("blank").textContent = "Press Design to see the pattern, the reliability and the weights.";
  return ++turn;
}

/** The nominal design's pattern, and its reliability under the request's models. Its jobs are not kept. */
async function nominalBeside(request) {
  const signals = form.signalsOf(request).map((signal) => ({ ...signal, uncertainty: { model: "nominal" } }));
  const jobs = [];
  try {
    jobs.push(await api.solve({ ...request, signals, options: { ...request.options, objective: "power" }, weights: undefined }));
    if (!jobs[0].result) return {};
    jobs.push(await api.solve({ ...request, weights: jobs[0].result.weights }));
    return { cut: await api.pattern(jobs[0]), signals: jobs[1].result?.signals };
  } finally {
    await Promise.all(jobs.map((job) => api.send("DELETE", `v1/designs/${job.id}`)));
  }
}

async function run(event) {
  event.preventDefault();
  const mine = reset();
  byId("welcome").hidden = true;
  byId("blank").textContent = "Solving…";
  try {
    const request = await form.current();
    if (request.designs) {
      const batch = await (await api.send("POST", "v1/batches", request)).json();
      say(`A batch of ${batch.total} designs was accepted. Its progress is below.`, "good");
      byId("operation").open = true;
    } else {
      const job = await api.solve(request);
      const extras = job.result ? await Promise.all([api.pattern(job), request.subbands || request.space_time || request.measurements ? {} : nominalBeside(request).catch(() => ({}))]) : [];
      if (mine === turn) result.show(job, ...extras);
      if (mine === turn && job.result?.taps) await offerSound(request.snapshots, job.result, () => mine === turn);
    }
  } catch (error) {
    if (mine === turn) complain(error);
  }
  if (mine === turn) byId("blank").hidden = true;
  await activity.refresh();
}

async function open(job) {
  const mine = reset();
  if (job.total) job = await api.get(`v1/subband-designs/${job.id}`);
  const cut = job.result && (await api.pattern(job));
  if (mine !== turn) return;
  result.show(job, cut);
  if (job.result) say(`This is job ${job.id}, and not the request on the left.`, "running");
  scrollTo({ top: 0 });
}

/** Show a stream's newest weights five times a second, until it ends or the user turns to something else. */
async function watch({ id }) {
  const mine = reset();
  scrollTo({ top: 0 });
  try {
    while (mine === turn) {
      const latest = await api.get(`console/streams/${id}`);
      if (mine !== turn) return;
      if (latest.result) result.show(latest, latest.pattern);
      say(`Live: stream ${id.slice(-6)}, ${latest.result ? `frame ${latest.frames}` : "waiting for a frame"}.`, "running");
      await new Promise((resolve) => setTimeout(resolve, 200));
    }
  } catch (error) {
    if (mine === turn) say(`No longer live: ${error.message}`, "warn");
  }
}

byId("request").addEventListener("submit", run);
api.onKey(() => {
  reset();
  activity.refresh();
});
activity.start(open, watch);
await form.start(reset);
