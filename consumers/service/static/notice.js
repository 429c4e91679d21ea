// The one line at the top that says what is wrong.

import { byId } from "./dom.js";

/** By their kind, the most pressing first. */
const notices = { lost: "", refused: "", failed: "", waiting: "" };

/** Set the notice of one kind. An empty text takes it back. */
export function notify(kind, text) {
  notices[kind] = text;
  const shown = Object.values(notices).find(Boolean) ?? "";
  byId("notice").hidden = !shown;
  if (byId("notice").textContent !== shown) byId("notice").textContent = shown;
  document.body.classList.toggle("stale", Boolean(notices.lost));
}
