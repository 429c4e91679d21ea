// The controls that choose the checkpoint: the slider, its two steps, and the date.

import { byId } from "./dom.js";
import { notify } from "./notice.js";
import { fillPicker, pickedTime } from "./picker.js";
import { ask, Refused } from "./service.js";
import { change, changeOnInput, view } from "./view.js";
import { moment, number, timeOf } from "./words.js";

let span = null;

/** Set the slider to the checkpoints that can be asked for. */
export function showSpan({ first, last }) {
  span = { first, last };
  Object.assign(byId("time"), { min: first, max: last, value: view.sequence ?? last });
  byId("latest").setAttribute("aria-pressed", view.sequence === null);
  byId("moment").value = "–";
}

export function showTravel({ first, last, record }) {
  showSpan({ first, last });
  byId("time").setAttribute("aria-valuetext", moment(record));
  byId("moment").value = `#${number(record.sequence)} of ${number(last)}`;
  fillPicker(byId("date"), timeOf(record), timeOf(record));
}

function step(by) {
  if (!span) return;
  const sequence = (view.sequence ?? span.last) + by;
  change({ sequence: Math.min(Math.max(sequence, span.first), span.last) });
}

async function goToDate() {
  const at = pickedTime(byId("date"));
  if (at === null) return;
  try {
    const { records } = await ask("records", { graph: view.graph, at, limit: 1 });
    if (records.length && at === pickedTime(byId("date"))) change({ sequence: records[0].sequence });
  } catch (error) {
    notify("failed", error instanceof Refused ? error.message : "The service did not answer. Choose the time again.");
  }
}

changeOnInput(byId("time"), (value) => ({ sequence: Number(value) }));
byId("earlier").addEventListener("click", () => step(-1));
byId("later").addEventListener("click", () => step(1));
byId("latest").addEventListener("click", () => change({ sequence: null }));
byId("date").addEventListener("change", ({ target }) => {
  // A date field reports a change for each part that is typed, so it is left alone for as long as it has the focus.
  target.dataset.edited = "yes";
  goToDate();
});
