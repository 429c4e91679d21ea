// The page's state: it polls the status, follows the events, and asks for more only when a checkpoint has come.

import { byId, html, show } from "./dom.js";
import { showMatches, showNested, showNode, showPhase, showRecords, showStatus, showTop } from "./panels.js";
import { ask, follow, setToken, Unauthorized } from "./service.js";

const KEPT_RECORDS = 300;
const TOP_NODES = 17;
const state = { status: null, graph: null, order: null, node: null, records: [], readings: [], stream: null, lost: false };
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function notify(text) {
  byId("notice").hidden = !text;
  if (byId("notice").textContent !== text) byId("notice").textContent = text;
}

function updateNotice() {
  document.body.classList.toggle("stale", state.lost);
  const waiting = state.status && !state.records.length ? "Waiting for the first checkpoint." : "";
  notify(state.lost ? "The connection is lost. Reconnecting…" : waiting);
}

/** Edges a second, over the last few readings. */
function rate(status) {
  state.readings = [...state.readings.slice(-4), [performance.now() / 1000, status.edges]];
  const [[then, before], [now, after]] = [state.readings[0], state.readings.at(-1)];
  return now > then ? (after - before) / (now - then) : null;
}

function startOver() {
  state.stream?.abort();
  Object.assign(state, { stream: null, records: [] });
  show(byId("top"));
  show(byId("nested"));
}

async function pollStatus() {
  try {
    const status = await ask("status");
    if (status.started_at !== state.status?.started_at) {
      startOver();
      state.readings = [];
      byId("order").max = status.order;
      setOrder(Math.min(state.order ?? status.order, status.order));
      byId("top-title").textContent = `Who can ${status.direction === "out" ? "spread" : "catch"} most`;
      showRecords([], status);
    }
    Object.assign(state, { status, lost: false });
    byId("token-form").hidden = true;
    byId("graph-form").hidden = !status.many_graphs;
    showStatus(status, rate(status));
    if (status.many_graphs && state.graph === null) await suggestGraphs();
    if (!status.many_graphs || state.graph !== null) followEvents();
  } catch (error) {
    state.lost = !(error instanceof Unauthorized);
    if (!state.lost) byId("token-form").hidden = false;
    showPhase(state.lost ? "disconnected" : "locked");
  }
  updateNotice();
}

function followEvents() {
  if (state.stream) return;
  const stream = (state.stream = new AbortController());
  const take = (records) => {
    state.records = [...state.records, ...records].slice(-KEPT_RECORDS);
    updateNotice();
    refresh();
  };
  // The next poll of the status opens it again, and says so if the service is gone.
  const ended = () => state.stream === stream && (state.stream = null);
  follow(state.graph, state.records.at(-1)?.sequence, stream, take).then(ended, ended);
}

let [refreshing, wanted] = [false, false];

/** One round of questions at a time, with a rest as long as it took, so that a large snapshot swamps nothing. */
async function refresh() {
  wanted = true;
  if (refreshing) return;
  refreshing = true;
  while (wanted && state.records.length) {
    wanted = false;
    const [started, { graph, order }] = [performance.now(), state];
    showRecords(state.records, state.status);
    try {
      const [top, cores] = await Promise.all([ask("top", { n: TOP_NODES, trends: true, order, graph }), ask("pseudocores", { order, graph })]);
      if (graph !== state.graph) continue;
      showTop(top.nodes);
      showNested(cores.pseudocores);
      await refreshNode();
    } catch {
      wanted = true;
      await sleep(1000);
    }
    await sleep(Math.max(300, performance.now() - started));
  }
  refreshing = false;
}

async function refreshNode() {
  const { node, graph, order } = state;
  if (node === null) return;
  const matches = await ask("search", { text: node, graph });
  const found = matches.exact && (await ask("node", { id: node, order, graph }));
  if (node !== state.node) return;
  if (found) showNode(found, state.status);
  else showMatches(node, matches.nodes);
}

function openNode(label) {
  if (!label.trim() || !state.records.length) return;
  state.node = label;
  byId("node-name").textContent = label;
  show(byId("node-body"), html("p", { class: "soft" }, "Looking…"));
  byId("node").hidden = false;
  byId("node").focus();
  refreshNode().catch(refresh);
}

function closeNode() {
  state.node = null;
  byId("node").hidden = true;
  byId("search").focus();
}

function setOrder(order) {
  state.order = byId("order").value = byId("order-value").value = order;
}

function chooseGraph(name) {
  if (name === state.graph || !name.trim()) return;
  state.graph = byId("graph").value = name;
  startOver();
  showRecords([], state.status);
  followEvents();
  updateNotice();
}

async function suggestGraphs() {
  const typed = byId("graph").value;
  const { graphs } = await ask("graphs", { text: typed === state.graph ? "" : typed, limit: 200 });
  show(byId("graph-names"), graphs.map((name) => html("option", { value: name })));
  if (state.graph === null && graphs.length) chooseGraph(graphs[0]);
}

function onSubmit(id, action) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}

onSubmit("search-form", () => openNode(byId("search").value));
onSubmit("graph-form", () => chooseGraph(byId("graph").value));
onSubmit("token-form", () => {
  setToken(byId("token").value);
  pollStatus();
});
byId("graph").addEventListener("change", () => chooseGraph(byId("graph").value));
for (const name of ["focus", "input"]) byId("graph").addEventListener(name, () => suggestGraphs().catch(() => {}));
byId("close").addEventListener("click", closeNode);
byId("order").addEventListener("input", (event) => {
  setOrder(Number(event.target.value));
  refresh();
});
document.addEventListener("click", (event) => event.target.dataset.node !== undefined && openNode(event.target.dataset.node));
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && state.node !== null) closeNode();
  if (event.key === "/" && event.target.tagName !== "INPUT") {
    event.preventDefault();
    byId("search").focus();
  }
});
window.addEventListener("resize", refresh);

for (;;) {
  await pollStatus();
  await sleep(1000);
}
