// The page's state: it polls the status, follows the events, and asks for more only when a checkpoint has come.

import { byId, html, remark, show } from "./dom.js";
import { showNetwork } from "./network.js";
import { showMatches, showNested, showNode, showPhase, showRecords, showStatus, showTop } from "./panels.js";
import { ask, download, follow, Refused, setToken, Unauthorized } from "./service.js";
import { showMoves, showTravel } from "./travel.js";
import { readView, view, writeView } from "./view.js";

const SHOWN_RECORDS = 120;
const DEFAULT_CORE = "top10";
const TOP_NODES = 17;
// `span` has the first and the last checkpoint that can be asked for, and `table` the query of the table shown.
const state = { status: null, span: null, table: null, readings: [], stream: null, lost: false, refusal: "" };
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

function notify(text) {
  byId("notice").hidden = !text;
  if (byId("notice").textContent !== text) byId("notice").textContent = text;
}

function updateNotice() {
  document.body.classList.toggle("stale", state.lost);
  const waiting = state.status && !state.span?.last ? "Waiting for the first checkpoint." : "";
  notify(state.lost ? "The connection is lost. Reconnecting…" : state.refusal || waiting);
}

/** Edges a second, over the last few readings. */
function rate(status) {
  state.readings = [...state.readings.slice(-4), [performance.now() / 1000, status.edges]];
  const [[then, before], [now, after]] = [state.readings[0], state.readings.at(-1)];
  return now > then ? (after - before) / (now - then) : null;
}

function startOver() {
  state.stream?.abort();
  Object.assign(state, { stream: null, span: null, table: null });
  for (const id of ["top", "nested", "network", "moves"]) show(byId(id));
}

async function pollStatus() {
  try {
    const status = await ask("status");
    if (status.started_at !== state.status?.started_at) {
      startOver();
      state.readings = [];
      byId("order").max = status.order;
      if (view.order !== null && view.order >= status.order) view.order = null;
      byId("top-title").textContent = `Who can ${status.direction === "out" ? "spread" : "catch"} most`;
      showRecords([], status);
    }
    Object.assign(state, { status, lost: false });
    byId("token-form").hidden = true;
    byId("graph-form").hidden = !status.many_graphs;
    showStatus(status, rate(status));
    if (!status.many_graphs) view.graph = null;
    else if (view.graph === null) await suggestGraphs();
    if (!status.many_graphs || view.graph !== null) await followEvents();
  } catch (error) {
    state.lost = !(error instanceof Unauthorized);
    if (!state.lost) byId("token-form").hidden = false;
    showPhase(state.lost ? "disconnected" : "locked");
  }
  updateNotice();
}

/** An event only tells that there is a new checkpoint, so the stream starts after the last one that is known. */
async function followEvents() {
  if (state.stream) return;
  const stream = (state.stream = new AbortController());
  // The next poll of the status opens it again, and says so if the service is gone.
  const ended = () => state.stream === stream && (state.stream = null);
  try {
    const { first, last } = await ask("records", { limit: 1, graph: view.graph });
    if (state.stream !== stream) return;
    state.span = { first, last };
    showControls();
    refresh();
    follow(view.graph, last, stream, refresh).then(ended, ended);
  } catch (error) {
    ended();
    throw error;
  }
}

let refreshing = false;
let wanted = false;

/** One round of questions at a time, with a rest as long as it took, so that a large snapshot swamps nothing. */
async function refresh() {
  wanted = true;
  if (refreshing) return;
  refreshing = true;
  while (wanted && state.span) {
    wanted = false;
    const started = performance.now();
    try {
      await showCheckpoint();
      state.refusal = "";
    } catch (error) {
      if (error instanceof Refused) state.refusal = error.message;
      else await sleep(1000).then(() => (wanted = true));
    }
    updateNotice();
    await sleep(Math.max(view.sequence === null ? 300 : 30, performance.now() - started));
  }
  refreshing = false;
}

/** Every question names the same sequence, so that all panels show one checkpoint. */
async function showCheckpoint() {
  const { graph, order, since } = view;
  const { first, last, records } = await ask("records", { limit: SHOWN_RECORDS, graph, sequence: view.sequence });
  if (graph !== view.graph || !state.span) return;
  state.span = { first, last };
  if (!records.length) return;
  const record = records.at(-1);
  const where = { graph, order, sequence: record.sequence };
  const k = view.k ?? DEFAULT_CORE;
  const table = { ...where, n: TOP_NODES };
  showRecords(records, state.status);
  showTravel(state.span, record, state.status);
  const panel = (id, path, query, draw) =>
    ask(path, query).then(
      (answer) => graph === view.graph && draw(answer),
      (error) => {
        if (!(error instanceof Refused)) throw error;
        show(byId(id), id === "top" ? html("tr", {}, html("td", { class: "left soft wrap", colspan: 6 }, error.message)) : remark(error.message));
      },
    );
  await Promise.all([
    panel("top", "top", { ...table, trends: true }, ({ nodes }) => {
      state.table = table;
      showTop(nodes);
    }),
    panel("nested", "pseudocores", where, ({ pseudocores }) => showNested(pseudocores)),
    panel("network", "network", { ...where, k }, showNetwork),
    panel("moves", "moves", { ...where, k, since, limit: 60, fallback: true }, (moves) => showMoves(moves, record, state.status)),
    showOpenNode(where).catch((error) => {
      if (!(error instanceof Refused)) throw error;
      show(byId("node-body"), remark(error.message));
    }),
  ]);
}

async function showOpenNode({ graph, order, sequence }) {
  const { node } = view;
  if (node === null) return;
  const [matches, history] = await Promise.all([ask("search", { text: node, graph, sequence }), ask("history", { id: node, graph })]);
  const found = matches.exact ? await ask("node", { id: node, order, graph, sequence }) : null;
  if (node !== view.node) return;
  if (found || history.points.some(({ value }) => value)) showNode(history.node, found, history.points, sequence, state.status);
  else showMatches(node, matches.nodes);
}

function showControls() {
  byId("order").value = byId("order-value").value = view.order ?? state.status?.order ?? 0;
  byId("core").value = view.k ?? DEFAULT_CORE;
  byId("latest").setAttribute("aria-pressed", view.sequence === null);
  byId("node").hidden = view.node === null;
  if (view.graph !== null) byId("graph").value = view.graph;
}

function change(parts) {
  Object.assign(view, parts);
  writeView();
  showControls();
  refresh();
}

function openNode(label) {
  if (!label.trim() || !state.span?.last) return;
  byId("node-name").textContent = label;
  show(byId("node-body"), remark("Looking…"));
  change({ node: label });
  byId("node").focus();
}

function closeNode() {
  change({ node: null });
  byId("search").focus();
}

function step(by) {
  if (!state.span?.last) return;
  const { first, last } = state.span;
  change({ sequence: Math.min(Math.max((view.sequence ?? last) + by, first), last) });
}

function chooseGraph(name) {
  if (name === view.graph || !name.trim()) return;
  startOver();
  showRecords([], state.status);
  change(view.graph === null ? { graph: name } : { graph: name, sequence: null, since: null });
  followEvents().catch(() => {});
  updateNotice();
}

async function suggestGraphs() {
  const typed = byId("graph").value;
  const { graphs } = await ask("graphs", { text: typed === view.graph ? "" : typed, limit: 200 });
  show(byId("graph-names"), graphs.map((name) => html("option", { value: name })));
  if (view.graph === null && graphs.length) chooseGraph(graphs[0]);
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
byId("order").addEventListener("input", ({ target }) => change({ order: target.value === target.max ? null : Number(target.value) }));
byId("time").addEventListener("input", ({ target }) => change({ sequence: Number(target.value) }));
byId("since").addEventListener("input", ({ target }) => change({ since: Number(target.value) }));
byId("earlier").addEventListener("click", () => step(-1));
byId("later").addEventListener("click", () => step(1));
byId("latest").addEventListener("click", () => change({ sequence: null }));
byId("core").addEventListener("change", ({ target }) => target.reportValidity() && change({ k: target.value }));
onSubmit("core-form", () => change({ k: byId("core").value }));
byId("download").addEventListener("click", () => {
  if (state.table) download("top.csv", state.table, `top-${state.table.sequence}.csv`).catch((error) => notify(error.message));
});
window.addEventListener("hashchange", () => {
  readView();
  startOver();
  showControls();
  pollStatus();
});
document.addEventListener("click", ({ target }) => {
  const label = target.closest("[data-node]")?.dataset.node;
  if (label !== undefined) openNode(label);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape" && view.node !== null) closeNode();
  if (event.key === "/" && event.target.tagName !== "INPUT") {
    event.preventDefault();
    byId("search").focus();
  }
});
window.addEventListener("resize", refresh);

readView();
for (;;) {
  await pollStatus();
  await sleep(1000);
}
