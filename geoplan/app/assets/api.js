// Talking to the server: edits go one at a time, in order, and long jobs run beside them.

import { el } from "../../export/assets/dom.js";
import { decodeGrid } from "../../export/assets/grid.js";
import { state, update } from "./store.js";

const POLL_MS = 250;
const CHANGE_THE_PROJECT = ["fetch", "place", "channels", "calibrate", "route"];

let queue = Promise.resolve();
let nextPreview = null;
let lastPreview = "";
let isPolling = false;
let awaited = 0;
const watched = new Map(); // by a job's id: what to call when it ends

async function send(path, body) {
  const upload = body instanceof Blob;
  const headers = { "Content-Type": upload ? "application/octet-stream" : "application/json" };
  const options = body && { method: "POST", headers, body: upload ? body : JSON.stringify(body) };
  const response = await fetch(path, options).catch(() => {
    throw new Error(
      "The planner is not answering. Start geoplan serve again; every finished edit is saved.",
    );
  });
  if (!response.ok) throw new Error((await response.json()).error);
  return response;
}

export async function fetchJson(path, body) {
  return (await send(path, body)).json();
}

export const showError = ({ message }) => update({ error: message });

// A plan comes as the length of a JSON header, the header, and the raster's planes.
function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const plan = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  return { ...plan, grid: plan.grid && decodeGrid(plan.grid, buffer, 4 + length) };
}

// A site that was renamed or deleted gives way to the one that now has its row.
function stillChosen({ sites }) {
  const row = state.plan?.sites.findIndex(({ id }) => id === state.chosenId) ?? 0;
  const site = sites.find(({ id }) => id === state.chosenId) ?? sites[row] ?? sites.at(-1);
  return site?.id ?? null;
}

// Asks a route that answers with a plan, and puts that plan in the store.
export async function fetchPlan(path, body) {
  const plan = unpack(await (await send(path, body)).arrayBuffer());
  const isMended = state.error === state.plan?.error;
  update({ plan, chosenId: stillChosen(plan), error: plan.error ?? (isMended ? "" : state.error) });
  if (body?.preview) return plan;
  if (state.scene?.version !== plan.sceneVersion) {
    update({ scene: { ...(await fetchJson("/api/scene")), version: plan.sceneVersion } });
  }
  const version = `${plan.resultsVersion} ${plan.model} ${plan.sceneVersion}`;
  if (state.results?.version !== version) {
    update({ results: { ...(await fetchJson("/api/results")), version } });
  }
  return plan;
}

// Runs `work` after all earlier work, and tells whether it went well. If not, the page says why.
export function enqueue(activity, work, failed = () => {}) {
  update({ pending: state.pending + 1 });
  queue = queue.then(async () => {
    update({ activity });
    try {
      await work();
      return true;
    } catch (error) {
      showError(error);
      await Promise.resolve(failed()).catch(() => {});
      return false;
    } finally {
      update({ pending: state.pending - 1, activity: "" });
    }
  });
  return queue;
}

export const reload = () => fetchPlan("/api/state");

function nextFrame() {
  if (document.hidden) return Promise.resolve();
  return new Promise((drawn) => requestAnimationFrame(() => setTimeout(drawn)));
}

// `request` may be a function, for one that depends on the edits that are queued before it.
export function edit(request) {
  const start = performance.now();
  const save = async () => {
    update({ error: "" });
    lastPreview = "";
    await fetchPlan("/api/edit", { ...(request.op ? request : request()), mark: true });
    await nextFrame();
    performance.measure("settle", { start });
  };
  return enqueue("Saving", save, reload);
}

// Draws an edit without saving it. Of those that wait, only the latest is drawn.
export function preview(request) {
  const isQueued = nextPreview !== null;
  nextPreview = { request, start: performance.now() };
  if (isQueued) return;
  enqueue("Drawing", async () => {
    const { request, start } = nextPreview;
    nextPreview = null;
    if (lastPreview === (lastPreview = JSON.stringify(request))) return;
    // A refusal is left for the real edit.
    await fetchPlan("/api/edit", { ...request, preview: true }).catch(() => {});
    await nextFrame();
    performance.measure("redraw", { start });
  });
}

export async function pollJobs() {
  if (isPolling) return;
  isPolling = true;
  try {
    do {
      const { jobs } = await fetchJson("/api/jobs");
      for (const job of jobs) {
        if (job.state === "running") {
          // One that began before the page was loaded.
          if (!watched.has(job.id)) watched.set(job.id, ({ error }) => error && update({ error }));
        } else if (watched.has(job.id)) {
          if (CHANGE_THE_PROJECT.includes(job.kind)) await enqueue("Drawing", reload);
          await watched.get(job.id)(job);
          watched.delete(job.id);
        }
      }
      update({ jobs: jobs.filter((job) => job.state === "running") });
      if (watched.size) await new Promise((later) => setTimeout(later, POLL_MS));
    } while (watched.size);
  } catch (error) {
    watched.clear();
    update({ jobs: [], error: error.message });
  }
  isPolling = false;
}

// Starts a job once the edits before it are saved. Gives its answer, or null if it is cancelled.
export async function runJob(path, body) {
  document.body.classList.toggle("working", ++awaited > 0);
  try {
    return await answerOf(path, body);
  } finally {
    document.body.classList.toggle("working", --awaited > 0);
  }
}

async function answerOf(path, body) {
  await queue;
  const response = await send(`${path}${path.includes("?") ? "&" : "?"}background=1`, body);
  if (!response.headers.get("Content-Type").includes("json")) return response; // ready at once
  const { id } = await response.json();
  const job = await new Promise((ended) => {
    watched.set(id, ended);
    pollJobs();
  });
  if (job.error) throw new Error(job.error);
  return job.state === "done" ? send(`/api/jobs/${id}`) : null;
}

// For a button. Tells whether the job was done.
export function runTool(path, body) {
  update({ link: null, error: "", mode: "look" });
  return runJob(path, body).then(async (answer) => Boolean(await answer?.blob()), showError);
}

export const cancelJob = (id) => fetchJson("/api/cancel", { id }).catch(showError);

export async function download(name) {
  update({ error: "" });
  const answer = await runJob(`/download/${name}`).catch(showError);
  if (!answer) return;
  const href = URL.createObjectURL(await answer.blob());
  Object.assign(el("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
