// Why the open node has its value, with the edges that prove it grouped by neighbour.

import { nodeButton } from "./attributes.js";
import { aside, byId, html, show } from "./dom.js";
import { counted, number, timeSpan } from "./words.js";

export function showExplanation(why) {
  const { value, order, limit, neighbours, neighbour_count: count } = why;
  const body = byId("why");
  const opened = new Set([...body.querySelectorAll("details[open]")].map((details) => details.dataset.path));
  const more =
    count > neighbours.length ? html("li", {}, aside(`and ${number(count - neighbours.length)} more`)) : null;
  const items = neighbours.map((neighbour) => item(neighbour, [why.node], order, opened));
  byId("why-title").textContent = `Why ${number(value)} at order ${order}`;
  show(body, html("p", {}, value ? claim(why) : "", limit), html("ul", { class: "tree" }, items, more));
}

function claim({ value, order, direction, neighbour_count: count, nodes_behind: behind }) {
  const edges = `It has ${counted(value, "edge")} ${direction === "out" ? "to" : "from"} ${counted(count, "neighbour")}`;
  if (!order) return `${edges}. `;
  const worth = `, each with at least ${number(value)} at order ${order - 1}.`;
  return `${edges}${worth} In all, this value rests on ${counted(behind, "other node")}. `;
}

/** `path` are the nodes above this one, by which a branch stays open when it is drawn again. */
function item({ node, edges, first, last, value, neighbours }, path, order, opened) {
  const worth = value === null ? "" : `, ${edges > 1 ? "at least " : ""}${number(value)} at order ${order - 1}`;
  const line = [
    nodeButton(node),
    ` ${counted(edges, "edge")}${worth} `,
    html("small", { class: "soft" }, timeSpan(first, last)),
  ];
  if (!neighbours?.length) return html("li", {}, line);
  const here = [...path, node];
  const below = neighbours.map((neighbour) => item(neighbour, here, order - 1, opened));
  const key = JSON.stringify(here);
  const details = html("details", { "data-path": key }, html("summary", {}, line), html("ul", {}, below));
  details.open = opened.has(key);
  return html("li", {}, details);
}
