// Who entered and who left the pseudocore between two checkpoints.

import { nodeButton } from "./attributes.js";
import { aside, byId, html, remark } from "./dom.js";
import { DEFAULT_CORE } from "./network.js";
import { loadPanel } from "./panel.js";
import { changeOnInput, view } from "./view.js";
import { counted, moment, number } from "./words.js";

const MOST_NAMED = 60;

export async function loadMoves(scene) {
  const { record, first } = scene;
  const { order, k } = scene.view;
  const before = Math.max(record.sequence - 1, first);
  // A checkpoint is compared only with an earlier one, so that who entered is never taken for who left.
  const since = Math.max(Math.min(scene.view.since ?? before, before), first);
  const query = { ...scene.where, order, k: k ?? DEFAULT_CORE, since, limit: MOST_NAMED, fallback: true };
  const draw = await loadPanel("moves", "moves", query, (moves) => render(moves, record));
  return () => {
    Object.assign(byId("since"), { min: first, max: before, value: view.since ?? since });
    draw();
  };
}

function render(moves, record) {
  const { since, k, order } = moves;
  if (since.sequence === record.sequence)
    return remark("This is the first checkpoint that is held, so none lies before it.");
  const span = `From ${moment(since)} (k ≥ ${since.k}) to ${moment(record)} (k ≥ ${k}), at order ${order}`;
  const stayed = remark(`${span}: ${counted(moves.stayed_count, "node")} stayed.`);
  return [stayed, side(moves, "entered", "good"), side(moves, "left", "bad")];
}

function side(moves, name, colour) {
  const count = moves[`${name}_count`];
  const more = count - moves[name].length;
  const chip = (move) => html("span", {}, nodeButton(move.node), aside(` ${move.old}→${move.new}`));
  const heading = html("strong", { class: colour }, `${number(count)} ${name}`);
  const rest = more ? aside(`and ${number(more)} more`) : null;
  return html("div", { id: name, class: "chips" }, heading, moves[name].map(chip), rest);
}

changeOnInput(byId("since"), (value) => ({ since: Number(value) }));
