// What panels share: a refusal takes the place of the answer, and a long list comes a part at a time.

import { button, byId, remark, show } from "./dom.js";
import { ask, Refused } from "./service.js";
import { change } from "./view.js";
import { number } from "./words.js";

/** As many rows as the service gives at once. */
const MOST_ROWS = 10000;
const GROWTH = 4;

/** Ask, and return a function that fills the element `id` with what `render` makes of the answer, or with why not. */
export async function loadPanel(id, path, query, render) {
  try {
    const answer = await ask(path, query);
    return () => show(byId(id), render(answer));
  } catch (error) {
    if (!(error instanceof Refused)) throw error;
    return () => show(byId(id), remark(error.message));
  }
}

/** How many rows of a list are asked for. The reader can ask for more, until the list is about something else. */
export class Portion {
  constructor(least) {
    this.least = least;
    this.size = least;
    this.subject = null;
  }

  sizeFor(subject) {
    if (subject !== this.subject) this.size = this.least;
    this.subject = subject;
    return this.size;
  }

  /** The line under a list that is cut, or null. */
  footer(shown, count) {
    if (shown >= count) return null;
    const grow = () => {
      this.size = Math.min(this.size * GROWTH, MOST_ROWS);
      change({});
    };
    const more = this.size < MOST_ROWS ? button("more", "Show more", grow) : null;
    return remark(`These are the first ${number(shown)} of ${number(count)}. `, more);
  }
}
