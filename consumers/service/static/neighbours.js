// The nodes with which the open node shares edges at the checkpoint.

import { nodeButton } from "./attributes.js";
import { grid, html, remark } from "./dom.js";
import { loadPanel, Portion } from "./panel.js";
import { counted, number, time } from "./words.js";

const portion = new Portion(25);

export function loadNeighbours({ where, view }) {
  const query = { ...where, id: view.node, order: view.order, limit: portion.sizeFor(view.node) };
  return loadPanel("neighbours", "neighbours", query, render);
}

function render({ neighbours, count, undirected }) {
  const numbers = (title, field) => ({ title, cell: (row) => number(row[field]) });
  const edges = undirected ? [numbers("Edges", "edges")] : [numbers("Out", "outgoing"), numbers("In", "incoming")];
  const columns = [
    { title: "Node", style: "left name", cell: ({ node }) => nodeButton(node) },
    ...edges,
    { title: "Last edge", style: "soft minor", cell: ({ last }) => time(last) },
    numbers("Index", "value"),
  ];
  return [
    remark(`It shares edges with ${counted(count, "node")} in this window.`),
    html("div", { class: "scrolls short", tabindex: 0 }, grid(columns, neighbours)),
    portion.footer(neighbours.length, count),
  ];
}
