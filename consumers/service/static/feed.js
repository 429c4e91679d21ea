// Who entered and left the watched pseudocores, in the records that lead up to the checkpoint.

import { nodeButton } from "./attributes.js";
import { aside, byId, html, show } from "./dom.js";
import { moment, number } from "./words.js";

const MOST_ENTRIES = 40;

export const watchName = ({ order, k, top }) => `order ${order}, ${top ? `top ${top}` : `k ≥ ${k}`}`;

/** A run that watches nothing has no such panel. */
export function showFeed(records) {
  byId("feed-card").hidden = !records.at(-1).pseudocores.length;
  const all = records.flatMap((record) => record.pseudocores.map((core) => ({ record, core })));
  const moved = all.filter(({ core }) => core.entered_count || core.left_count);
  const entries = moved.slice(-MOST_ENTRIES).reverse().map(entry);
  show(byId("feed"), entries.length ? entries : html("li", { class: "soft" }, "Nobody has entered or left lately."));
}

function entry({ record, core }) {
  const heading = html("div", { class: "soft" }, `${moment(record)} · ${watchName(core)}`);
  return html("li", {}, heading, side(core, "entered", "good"), side(core, "left", "bad"));
}

function side(core, name, colour) {
  if (!core[name].length) return null;
  const more = core[`${name}_count`] - core[name].length;
  const nodes = core[name].map((node) => nodeButton(node));
  const rest = more ? aside(`and ${number(more)} more`) : null;
  return html("div", { class: "chips" }, html("span", { class: colour }, name), nodes, rest);
}
