// The strip at the top: the checkpoint that is shown, and what the process is doing.

import { byId } from "./dom.js";
import { counted, duration, moment, number, time } from "./words.js";

const PHASE_COLOURS = { running: "good", finished: "soft", idle: "soft", folder: "soft", "catching up": "warn" };
const KEPT_READINGS = 5;

let readings = [];

export function showPhase(phase) {
  if (byId("phase").textContent !== phase) byId("phase").textContent = phase;
  byId("phase").className = `pill ${PHASE_COLOURS[phase] ?? "bad"}`;
}

/** Edges a second, over the last few readings of this process. */
function rate({ edges, started_at: process }) {
  const reading = { seconds: performance.now() / 1000, edges, process };
  readings = [...readings.filter((earlier) => earlier.process === process), reading].slice(-KEPT_READINGS);
  const elapsed = reading.seconds - readings[0].seconds;
  return elapsed ? number(Math.round((edges - readings[0].edges) / elapsed)) : "–";
}

function lag(status) {
  const parts = [];
  if (status.event_seconds !== null) parts.push(duration(Date.now() / 1000 - status.event_seconds));
  if (status.offset_lag !== null) parts.push(counted(status.offset_lag, "record"));
  return parts.join(", ") || "–";
}

export function showStatus(status) {
  const finite = status.share_done !== null;
  showPhase(status.from_folder ? "folder" : status.status);
  for (const id of ["read-to", "rejects"]) byId(id).parentElement.hidden = status.from_folder;
  byId("rate").parentElement.hidden = status.from_folder || status.status === "finished";
  byId("lag").parentElement.hidden = status.from_folder || finite;
  byId("replayed").parentElement.hidden = status.from_folder || !finite;
  byId("source").textContent = status.source;
  byId("read-to").textContent = status.event_time === null ? "–" : time(status.event_time);
  byId("replayed").textContent = `${Math.floor(100 * status.share_done)}%`;
  byId("lag").textContent = lag(status);
  byId("rate").textContent = rate(status);
  byId("rejects").textContent = number(status.rejected) + (status.late ? ` (${number(status.late)} late)` : "");
  byId("rejects").className = status.rejected ? "bad" : "";
}

export function showRecord(record) {
  byId("event-time").textContent = record ? moment(record) : "–";
  byId("sequence").textContent = record ? `#${record.sequence}` : "–";
  byId("window").textContent = record ? `${counted(record.edges, "edge")}, ${counted(record.nodes, "node")}` : "–";
}
