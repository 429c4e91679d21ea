// A sentence of help on each term. An element with data-term gets a button that shows it.

import { button, byId } from "./dom.js";

const TERMS = {
  "event-time": "The time, by the edges' own clock, at which the checkpoint on this page ends. Dates are in UTC.",
  checkpoint: "One published result: every node's index, over the edges of one window.",
  window: "The edges that this checkpoint covers, and the nodes that they touch.",
  source: "Where the edges come from, or the folder that is served.",
  "read-to": "The furthest time that the running process has read, whichever checkpoint is shown.",
  lag: "How far the process is behind the clock, and how many records it has yet to read.",
  replayed: "The share of the input that has been read.",
  rate: "How fast the process has read over the last few seconds.",
  rejects: "Records that were left out, because they could not be read or came too late.",
  value:
    "The temporal H-index. A node has k if k of its edges lead to nodes that, from then on, have at least k at the order below.",
  order:
    "How many steps ahead the index looks. Order 0 counts a node's edges, and each further order looks one contact further.",
  change: "The index now, minus the index at the checkpoint before.",
  degree: "The number of the node's edges in the direction of the index, which is its value at order 0.",
  alerts: "A node raises an alert when its value rises far above the highest that it had in its own past.",
  pseudocore:
    "The nodes whose index is at least k. For k, give a number, or top10 for the highest k that has ten members.",
  moves:
    "Who joined and who left the pseudocore on this page since an earlier checkpoint, each with the old and the new value.",
  nested: "Each pseudocore lies inside those with a lower k, so the innermost circle holds the highest nodes.",
  overview: "One number for each checkpoint. The dashed line is the one on this page, and a red dot marks an alert.",
  watched: "A watched pseudocore is one that the run follows with --watch, and names in each record.",
  history:
    "The node's index at each checkpoint. The dashed line is the one on this page, and a red dot marks an alert.",
  why: "The edges that give the node its value, grouped by the neighbour at their other end.",
  neighbours: "The nodes that share an edge with this one in the window, those with most edges first.",
  trace:
    "Who is linked to this node by a chain of edges in the order of time. A chain shows that a route exists, not that it was used.",
  wait: "The longest time that may pass between one edge of a chain and the next, such as 2h or 3d.",
  hops: "The most edges that a chain may have.",
};
const MARGIN = 8;

function explain(term, event) {
  event.preventDefault();
  const help = byId("help");
  const anchor = event.currentTarget.getBoundingClientRect();
  help.textContent = TERMS[term];
  help.showPopover();
  const rightmost = document.documentElement.clientWidth - help.offsetWidth - MARGIN;
  help.style.left = `${Math.max(MARGIN, Math.min(anchor.left, rightmost))}px`;
  help.style.top = `${scrollY + anchor.bottom + MARGIN}px`;
}

export function helpButton(term) {
  const attributes = { class: "help", title: TERMS[term], "aria-label": "Help" };
  return button(`help ${term}`, "?", (event) => explain(term, event), attributes);
}

export function addHelp() {
  for (const element of document.querySelectorAll("[data-term]")) element.append(helpButton(element.dataset.term));
}
