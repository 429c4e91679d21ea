// One checkpoint on all panels. They all ask about the same sequence, and none is drawn before all have their answers.

import { loadAlerts } from "./alerts.js";
import { byId, fill } from "./dom.js";
import { showFeed } from "./feed.js";
import { loadMoves } from "./moves.js";
import { loadNested } from "./nested.js";
import { loadNetwork } from "./network.js";
import { loadNode } from "./node.js";
import { notify } from "./notice.js";
import { showOverview } from "./overview.js";
import { ask, Refused } from "./service.js";
import { showRecord } from "./strip.js";
import { loadTable } from "./table.js";
import { forgetTimeline, loadTimeline } from "./timeline.js";
import { showSpan, showTravel } from "./travel.js";
import { view } from "./view.js";

const RECENT_RECORDS = 120;

/** Each takes a scene, asks what it needs, and returns a function that draws it. */
const LOADERS = [loadTable, loadAlerts, loadNetwork, loadMoves, loadNested, loadNode];

/** Panels that have no checkpoint to show are hidden, so that they never show another one than the page names. */
function hidePanels() {
  byId("panels").hidden = true;
  showRecord(null);
}

export function forgetCheckpoint() {
  forgetTimeline();
  hidePanels();
}

async function recordsUpTo({ graph, sequence }) {
  try {
    return await ask("records", { limit: RECENT_RECORDS, graph, sequence });
  } catch (error) {
    if (error instanceof Refused) {
      hidePanels();
      showSpan(await ask("records", { limit: 1, graph }));
    }
    throw error;
  }
}

export async function showCheckpoint(status) {
  const asked = { ...view };
  fill(byId("graph"), asked.graph);
  const { first, last, records } = await recordsUpTo(asked);
  notify("waiting", records.length ? "" : "Waiting for the first checkpoint.");
  if (!records.length) {
    hidePanels();
    return;
  }
  const record = records.at(-1);
  const scene = {
    status,
    view: asked,
    record,
    first,
    last,
    timeline: await loadTimeline(asked.graph, first, last),
    where: { graph: asked.graph, sequence: record.sequence },
  };
  const drawings = await Promise.all(LOADERS.map((load) => load(scene)));
  if (asked.graph !== view.graph) return;
  byId("panels").hidden = false;
  showRecord(record);
  showTravel(scene);
  showFeed(records);
  showOverview(scene);
  for (const draw of drawings) draw();
}
