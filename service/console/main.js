// What the buttons do.

import * as activity from "./activity.js";
import * as api from "./api.js";
import { portOrder } from "./capture.js";
import { byId, download, say } from "./dom.js";
import { complain, unmark } from "./form.js";
import { offerSound } from "./sound.js";
import * as form from "./request.js";
import * as result from "./result.js";

// Counts what the user has asked for, so that a slow answer cannot replace a newer one.
let turn = 0;
// The turn whose job is under way. A second click in it makes no second job.
let running = null;

function reset() {
  result.clear();
  unmark();
  byId("progress").hidden = true;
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

function showProgress({ total, succeeded, failed }, path) {
  const bar = byId("progress").firstElementChild;
  if (total) Object.assign(bar, { max: total, value: succeeded + failed });
  byId("cancel").disabled = !path;
  byId("cancel").onclick = () => api.send("POST", `${path}/cancel`).catch(complain);
  byId("progress").hidden = false;
}

async function run(event) {
  event.preventDefault();
  if (running === turn) return;
  const mine = (running = reset());
  byId("progress").firstElementChild.removeAttribute("value");
  showProgress({});
  byId("welcome").hidden = true;
  byId("blank").textContent = "Solving…";
  try {
    const request = await form.current();
    if (request.designs) {
      const batch = await (await api.send("POST", "v1/batches", request)).json();
      say(`A batch of ${batch.total} designs was accepted. Its progress is below.`, "good");
      byId("operation").open = true;
    } else {
      const job = await api.solve(request, api.routeOf(request), (...state) => mine === turn && showProgress(...state));
      const isPlain = ["designs", "evaluations"].includes(api.routeOf(request));
      const extras = job.result ? await Promise.all([api.pattern(job), isPlain ? nominalBeside(request).catch(() => ({})) : {}]) : [null, {}];
      if (mine === turn) result.show(job, ...extras, portOrder());
      if (mine === turn && job.result?.taps) await offerSound(request.snapshots, job.result, () => mine === turn);
    }
  } catch (error) {
    if (mine === turn) complain(error);
  }
  if (mine === turn) [byId("blank").hidden, byId("progress").hidden, running] = [true, true, null];
  await activity.refresh();
}

async function open(job) {
  const mine = reset();
  job = await api.get(`v1/${job.kind}/${job.id}`);
  const cut = job.result && !job.result.sources && (await api.pattern(job));
  if (mine !== turn) return;
  if (job.result?.sources) return download(`survey-${job.id}.json`, JSON.stringify(job, null, 1));
  result.show(job, cut);
  const silent = job.result?.taps ? " To hear it, load its recording and design again." : "";
  if (job.result) say(`This is job ${job.id}, and not the request on the left.${silent}`, "running");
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
