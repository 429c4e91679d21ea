// The slider over the checkpoints, and who entered and left between two of them.

import { byId, counted, html, moment, nodeButton, number, remark, show } from "./dom.js";
import { view } from "./view.js";

export function showTravel({ first, last }, record, status) {
  for (const id of ["time", "since"]) Object.assign(byId(id), { min: first, max: last });
  byId("time").value = view.sequence ?? record.sequence;
  byId("since").value = view.since ?? record.sequence - 1;
  byId("moment").value = `${moment(record, status)} · #${number(record.sequence)} of ${number(last)}`;
  byId("time").setAttribute("aria-valuetext", byId("moment").value);
}

export function showMoves(moves, record, status) {
  const { since, k, order } = moves;
  const side = (name, colour) => {
    const more = moves[`${name}_count`] - moves[name].length;
    const chip = (move) => html("span", {}, nodeButton(move.node), html("span", { class: "soft" }, ` ${move.old}→${move.new}`));
    const rest = more ? html("span", { class: "soft" }, `and ${number(more)} more`) : null;
    return html("div", { id: name, class: "chips" }, html("strong", { class: colour }, `${number(moves[`${name}_count`])} ${name}`), moves[name].map(chip), rest);
  };
  const span = `From ${moment(since, status)} (k ≥ ${since.k}) to ${moment(record, status)} (k ≥ ${k}), at order ${order}`;
  show(byId("moves"), remark(`${span}: ${counted(moves.stayed_count, "node")} stayed.`), side("entered", "good"), side("left", "bad"));
}
