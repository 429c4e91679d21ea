// What --nodes says of each node, and the colours of its groups.

import { html } from "./dom.js";
import { view } from "./view.js";

/** As many as style.css has classes series-N. */
export const COLOURS = 10;

const known = new Map();
let columns = [];

/** Keep the attributes that an answer brought, by node. */
export function learn(answer) {
  for (const [label, attributes] of Object.entries(answer.attributes ?? {})) {
    known.set(label, new Map(Object.entries(attributes)));
  }
  return answer;
}

export const attributesOf = (label) => known.get(label) ?? new Map();

export function setColumns(given) {
  columns = given;
}

export const attributeColumns = () => columns;

export const colourColumns = () => columns.filter(({ values }) => values?.length && values.length <= COLOURS);

/** The attribute that gives the colours. Its values are those of all nodes, so a colour means the same at any time. */
export function colourColumn() {
  const candidates = colourColumns();
  return candidates.find(({ name }) => name === view.colour) ?? candidates[0] ?? null;
}

/** The number of a node's group. It is -1 for a node that is in none. */
export function groupOf(label) {
  const column = colourColumn();
  return column ? column.values.indexOf(attributesOf(label).get(column.name)) : 0;
}

export const colourClass = (group) => (group < 0 ? "soft" : `series-${group}`);

/** A button that opens the node. */
export function nodeButton(label, withAttributes = true) {
  const about = [...attributesOf(label).values()].join(", ");
  const title = about ? `${label}: ${about}` : label;
  const settings = { class: "node", type: "button", "data-node": label, "data-key": `node ${label}`, title };
  return html("button", settings, label, about && withAttributes ? html("span", { class: "about" }, about) : null);
}
