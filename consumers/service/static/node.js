// The panel of one node, and the search that opens it.

import { attributesOf, nodeButton } from "./attributes.js";
import { HistoryChart, OrderChart } from "./chart.js";
import { button, byId, html, onSubmit, remark, show } from "./dom.js";
import { showExplanation } from "./explanation.js";
import { loadNeighbours } from "./neighbours.js";
import { ask, Refused } from "./service.js";
import { loadTrace } from "./trace.js";
import { change, view } from "./view.js";
import { counted, number } from "./words.js";

const MOST_MATCHES = 20;
const MOST_LISTED_ORDERS = 17;
const historyChart = new HistoryChart(byId("history"));
const orderChart = new OrderChart(byId("orders"));

/** The node whose panel is drawn. */
let drawn = null;

export async function loadNode(scene) {
  const { node } = scene.view;
  const draw = node === null ? null : await loadContent(scene).catch(refusal);
  return () => {
    byId("node").hidden = node === null;
    byId("node-name").textContent = node;
    draw?.();
    if (node !== null && node !== drawn) byId("node").focus();
    drawn = node;
  };
}

function refusal(error) {
  if (!(error instanceof Refused)) throw error;
  return () => showParts([], remark(error.message));
}

/** Show only these parts of the panel, under a note. */
function showParts(names, ...note) {
  show(byId("node-note"), note);
  for (const part of byId("node-body").querySelectorAll("[data-part]"))
    part.hidden = !names.includes(part.dataset.part);
}

async function loadContent(scene) {
  const {
    where,
    view: { node, order },
  } = scene;
  const [matches, history] = await Promise.all([
    ask("search", { ...where, text: node, limit: MOST_MATCHES }),
    ask("history", { graph: where.graph, id: node }),
  ]);
  if (!matches.exact) {
    if (!history.points.some(({ value }) => value)) return () => showMatches(node, matches);
    return () => {
      showParts(["history"], about(history.node), remark("It has no value at this checkpoint."));
      showHistory(scene, history);
    };
  }
  const found = await ask("node", { ...where, id: node, order });
  const hasEdges = !found.why_no_edges;
  const drawings = hasEdges ? await Promise.all([loadNeighbours(scene), loadTrace(scene)]) : [];
  return () => {
    const missing = hasEdges
      ? null
      : remark(`Its neighbours, its trace and its reasons need the edges. ${found.why_no_edges}`);
    showParts(hasEdges ? ["history", "orders", "edges"] : ["history", "orders"], about(found.node), missing);
    showHistory(scene, history);
    showOrders(found);
    if (hasEdges) showExplanation(found.explanation);
    for (const draw of drawings) draw();
  };
}

function about(node) {
  const text = [...attributesOf(node)].map(([name, value]) => `${name}: ${value}`).join(" · ");
  return text ? html("p", { id: "node-about", class: "soft" }, text) : null;
}

function showMatches(text, { nodes, count }) {
  if (!count) {
    showParts([], remark("No such node at this checkpoint."));
    return;
  }
  const cut = count > nodes.length ? ` These are the ${nodes.length} highest.` : "";
  const said = `No node has exactly this label. It is found in ${counted(count, "node")}.${cut} `;
  const toTable = button("all", "Show all in the table", () => change({ node: null, text, where: null, page: null }));
  showParts(
    [],
    remark(said, toTable),
    html(
      "div",
      { class: "chips" },
      nodes.map((node) => nodeButton(node)),
    ),
  );
}

/** The service gives only the checkpoints at which the value changed. */
function showHistory(scene, { node, points }) {
  const { checkpoints } = scene.timeline;
  const changes = new Map(points.map(({ sequence, value }) => [sequence, value]));
  let value = points.findLast(({ sequence }) => sequence <= checkpoints[0].sequence)?.value ?? null;
  const values = checkpoints.map(({ sequence }) => (value = changes.get(sequence) ?? value));
  const withAlerts = checkpoints.filter(({ alerts }) => alerts.some((alert) => alert.node === node));
  byId("history-title").textContent = `History at order ${scene.status.order}`;
  historyChart.show(
    scene,
    [{ label: "Index", values }],
    withAlerts.map(({ sequence }) => sequence),
  );
}

function showOrders({ values, value, order }) {
  byId("orders").hidden = !values;
  if (!values) {
    byId("by-order").textContent = `It has ${number(value)} at order ${order}. The lower orders are not kept.`;
    return;
  }
  orderChart.show(values);
  const texts = values.map(number);
  const listed =
    texts.length > MOST_LISTED_ORDERS ? [...texts.slice(0, MOST_LISTED_ORDERS - 2), "…", texts.at(-1)] : texts;
  byId("by-order").textContent = listed.join(" · ");
}

function open(label) {
  if (!label.trim()) return;
  if (label === drawn) byId("node").focus();
  change({ node: label });
}

function close() {
  change({ node: null });
  byId("search").focus({ preventScroll: true });
}

onSubmit("search-form", () => open(byId("search").value));
byId("close").addEventListener("click", close);
document.addEventListener("click", ({ target }) => {
  const label = target.closest("[data-node]")?.dataset.node;
  if (label !== undefined) open(label);
});
document.addEventListener("keydown", (event) => {
  const isForHelp = byId("help").matches(":popover-open");
  if (event.key === "Escape" && view.node !== null && !isForHelp) close();
  if (event.key === "/" && event.target.tagName !== "INPUT") {
    event.preventDefault();
    byId("search").focus();
  }
});
