// The whole run as one chart: the highest value, the size of the window, or the sizes of the watched pseudocores.

import { COLOURS } from "./attributes.js";
import { HistoryChart } from "./chart.js";
import { byId } from "./dom.js";
import { watchName } from "./feed.js";
import { change } from "./view.js";

const FIELDS = { pseudo_degeneracy: "Highest value", edges: "Edges", nodes: "Nodes" };
const chart = new HistoryChart(byId("overview"));
const measure = byId("measure");

/** The watches are those of the last checkpoint, whichever is shown, so each keeps its colour. */
function watchedSeries(checkpoints) {
  const names = checkpoints.at(-1).pseudocores.map(watchName).slice(0, COLOURS);
  const sizeIn = (checkpoint, name) => checkpoint.pseudocores.find((core) => watchName(core) === name)?.size ?? null;
  return names.map((label) => ({ label, values: checkpoints.map((checkpoint) => sizeIn(checkpoint, label)) }));
}

function seriesOf(checkpoints, field) {
  if (field === "watched") return watchedSeries(checkpoints);
  return [{ label: FIELDS[field], values: checkpoints.map((checkpoint) => checkpoint[field]) }];
}

export function showOverview(scene) {
  const { checkpoints } = scene.timeline;
  const watches = checkpoints.at(-1).pseudocores.length > 0;
  byId("measure-watched").hidden = !watches;
  if (!watches && measure.value === "watched") measure.value = "pseudo_degeneracy";
  const withAlerts = checkpoints.filter(({ alerts }) => alerts.length).map(({ sequence }) => sequence);
  chart.show(scene, seriesOf(checkpoints, measure.value), withAlerts);
}

measure.addEventListener("change", () => change({}));
