// The alerts up to the checkpoint. Until there is one, the panel shows who rose most.

import { nodeButton } from "./attributes.js";
import { aside, button, byId, html, remark, show } from "./dom.js";
import { loadPanel, Portion } from "./panel.js";
import { ask } from "./service.js";
import { changeMark } from "./table.js";
import { change } from "./view.js";
import { counted, moment, number } from "./words.js";

const RISES = 5;
const portion = new Portion(20);

export async function loadAlerts(scene) {
  const answer = await ask("alerts", { ...scene.where, limit: portion.sizeFor(scene.view.graph) });
  if (answer.count) return () => show(byId("alerts"), renderAlerts(answer));
  const query = { ...scene.where, sort: "change", limit: RISES };
  return loadPanel("alerts", "table", query, (table) => [noAlerts(answer), renderRises(table)]);
}

function renderAlerts({ alerts, count, later, sequence }) {
  const item = (alert) => {
    const goThere = () => change({ sequence: alert.sequence, node: alert.node });
    const when = button(`alert ${alert.sequence} ${alert.node}`, moment(alert), goThere, { class: "plain when" });
    const heading = html("div", { class: "chips" }, when, nodeButton(alert.node));
    return html("li", { class: alert.sequence === sequence ? "fresh" : "" }, heading, html("bdi", {}, alert.text));
  };
  const after = later ? `, and ${number(later)} after it` : "";
  return [
    remark(`${counted(count, "alert")} up to this checkpoint${after}.`),
    html("ol", { class: "entries", tabindex: 0 }, alerts.map(item)),
    portion.footer(alerts.length, count),
  ];
}

function noAlerts({ later }) {
  if (later) return remark(`There is no alert up to this checkpoint, and ${number(later)} after it.`);
  return remark("There is no alert. A run raises them if it is started with --alert 0.");
}

function renderRises({ nodes, order }) {
  const risen = nodes.filter((row) => row.change > 0);
  if (!risen.length) return remark("No node has risen since the checkpoint before.");
  const item = (row) =>
    html("li", { class: "chips" }, nodeButton(row.node), changeMark(row.change), aside(`to ${number(row.value)}`));
  return [
    html("h3", {}, `Who rose most since the checkpoint before, at order ${order}`),
    html("ol", { class: "entries" }, risen.map(item)),
  ];
}
