// The page's start. It polls the status, follows the events, and draws again only when something has changed.

import { setColumns } from "./attributes.js";
import { forgetCheckpoint, showCheckpoint } from "./checkpoint.js";
import { byId, onSubmit } from "./dom.js";
import { chooseFirstGraph } from "./graphs.js";
import { addHelp } from "./help.js";
import { notify } from "./notice.js";
import { ask, follow, Refused, setToken, Unauthorized } from "./service.js";
import { showPhase, showStatus } from "./strip.js";
import { change, onViewChange, readView, view } from "./view.js";
import { setInSeconds } from "./words.js";

const POLL_MS = 1000;
const LEAST_REST_MS = 30;
const LEAST_LIVE_REST_MS = 300;

let status = null;
/** The graph whose events are followed, and the means to stop that. */
let following = null;
let refreshing = false;
let wanted = false;

const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const knowsGraph = () => status !== null && status.many_graphs === (view.graph !== null);

function stopFollowing() {
  following?.controller.abort();
  following = null;
}

/** Start over with a process that is new to this page. */
async function meet(process) {
  stopFollowing();
  setColumns((await ask("attributes")).columns);
  forgetCheckpoint();
  if (view.order !== null && view.order >= process.order) change({ order: null }, { replace: true });
}

async function pollStatus() {
  try {
    const latest = await ask("status");
    if (latest.started_at !== status?.started_at) await meet(latest);
    status = latest;
    setInSeconds(status.in_seconds);
    notify("lost", "");
    byId("token-form").hidden = true;
    byId("graph-form").hidden = !status.many_graphs;
    showStatus(status);
    if (!status.many_graphs) view.graph = null;
    else if (view.graph === null) await chooseFirstGraph();
    await followEvents();
  } catch (error) {
    const locked = error instanceof Unauthorized;
    if (locked) byId("token-form").hidden = false;
    notify("lost", locked ? "" : "The connection is lost. Reconnecting…");
    showPhase(locked ? "locked" : "disconnected");
  }
}

/** An event only tells that there is a new checkpoint, so the stream starts after the last one that is known. */
async function followEvents() {
  if (following || !knowsGraph()) return;
  const mine = { graph: view.graph, controller: new AbortController() };
  following = mine;
  // The next poll of the status opens the stream again, and says so if the service is gone.
  const ended = () => {
    if (following === mine) following = null;
  };
  try {
    const { last } = await ask("records", { limit: 1, graph: mine.graph });
    refresh();
    follow(mine.graph, last, mine.controller, refresh).then(ended, ended);
  } catch (error) {
    ended();
    throw error;
  }
}

/** One round of questions at a time, with a rest as long as it took, so that a large snapshot swamps nothing. */
async function refresh() {
  wanted = true;
  if (refreshing) return;
  refreshing = true;
  while (wanted && knowsGraph()) {
    wanted = false;
    const started = performance.now();
    try {
      await showCheckpoint(status);
      notify("refused", "");
    } catch (error) {
      await recoverFrom(error);
    }
    await sleep(Math.max(view.sequence === null ? LEAST_LIVE_REST_MS : LEAST_REST_MS, performance.now() - started));
  }
  refreshing = false;
}

async function recoverFrom(error) {
  if (error instanceof Refused) {
    notify("refused", error.message);
    return;
  }
  console.warn(error);
  await sleep(POLL_MS);
  wanted = true;
}

onViewChange(() => {
  notify("failed", "");
  if (following && following.graph !== view.graph) stopFollowing();
  refresh();
});
onSubmit("token-form", () => {
  setToken(byId("token").value);
  pollStatus();
});
window.addEventListener("resize", refresh);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", refresh);

addHelp();
readView();
for (;;) {
  await pollStatus();
  await sleep(POLL_MS);
}
