// The times and the sizes of all checkpoints that are held. Each is asked for once.

import { ask } from "./service.js";
import { isDate, moment, numeric, timeOf } from "./words.js";

let kept = null;

export function forgetTimeline() {
  kept = null;
}

/** The checkpoints from `first` to `last`, and where each lies on a chart's horizontal axis. */
class Timeline {
  constructor(checkpoints) {
    this.checkpoints = checkpoints;
    const times = checkpoints.map((checkpoint) => numeric(timeOf(checkpoint)));
    // A run that goes back in time, or was reset, is drawn by its sequences.
    this.byTime = times.every((time, i) => i === 0 || time > times[i - 1]);
    this.places = this.byTime ? times : checkpoints.map(({ sequence }) => sequence);
    this.dates = this.byTime && isDate(timeOf(checkpoints[0]));
  }

  /** The position of a sequence in `checkpoints`. */
  indexOf(sequence) {
    return sequence - this.checkpoints[0].sequence;
  }

  nameAt(index) {
    return moment(this.checkpoints[index]);
  }
}

export async function loadTimeline(graph, first, last) {
  let checkpoints = kept?.graph === graph ? kept.checkpoints : [];
  while ((checkpoints.at(-1)?.sequence ?? 0) < last) {
    const more = await ask("timeline", { graph, after: checkpoints.at(-1)?.sequence ?? 0 });
    if (!more.checkpoints.length) break;
    checkpoints = checkpoints.concat(more.checkpoints);
  }
  checkpoints = checkpoints.filter(({ sequence }) => sequence >= first);
  kept = { graph, checkpoints };
  return new Timeline(checkpoints);
}
