// Each panel, from what the service answered.

import { lines, nested, sparkline } from "./charts.js";
import { attributesOf, byId, counted, duration, html, moment, nodeButton, number, remark, show, time } from "./dom.js";

const FEED_ENTRIES = 40;
const PHASE_COLOURS = { running: "good", finished: "soft", idle: "soft", folder: "soft", "catching up": "warn" };

export function showPhase(phase) {
  if (byId("phase").textContent !== phase) byId("phase").textContent = phase;
  byId("phase").className = `pill ${PHASE_COLOURS[phase] ?? "bad"}`;
}

export function showStatus(status, rate) {
  const finite = status.share_done !== null;
  showPhase(status.from_folder ? "folder" : status.status);
  for (const id of ["lag", "rate", "rejects"]) byId(id).parentElement.hidden = status.from_folder;
  const lags = [
    status.event_seconds === null ? null : duration(Date.now() / 1000 - status.event_seconds),
    status.offset_lag === null ? null : counted(status.offset_lag, "record"),
  ];
  byId("source").textContent = status.source;
  byId("event-time").textContent = status.event_time === null ? "–" : time(status.event_time, status.in_seconds);
  byId("lag-name").textContent = finite ? "Replayed" : "Lag";
  byId("lag").textContent = finite ? `${Math.floor(100 * status.share_done)}%` : lags.filter(Boolean).join(", ") || "–";
  byId("rate").textContent = rate === null ? "–" : number(Math.round(rate));
  byId("rejects").textContent = number(status.rejected) + (status.late ? ` (${number(status.late)} late)` : "");
  byId("rejects").className = status.rejected ? "bad" : "";
}

export function showRecords(records, status) {
  const last = records.at(-1);
  byId("sequence").textContent = last ? `#${last.sequence}` : "–";
  byId("window").textContent = last ? `${counted(last.edges, "edge")}, ${counted(last.nodes, "node")}` : "–";
  const unwatched = "Start with --watch 8:top10 to follow a pseudocore here.";
  const nameOf = ({ order, k, top }) => `order ${order}, ${top ? `top ${top}` : `k ≥ ${k}`}`;
  const names = last?.pseudocores.map(nameOf) ?? [];
  const sizes = names.map((name) => records.map((record) => record.pseudocores.find((core) => nameOf(core) === name)?.size ?? 0));
  const labels = records.map((record) => moment(record, status));
  const chart = last && names.length && lines(sizes, labels, byId("watched").clientWidth, 210, "Sizes of the watched pseudocores");
  show(byId("watched"), chart || remark(status.watch.length ? "" : unwatched));
  const legend = (name, i) => html("span", { class: `series-${i % 4}` }, `● ${name}: ${counted(sizes[i].at(-1), "node")}`);
  show(byId("legend"), last ? names.map(legend) : []);

  const moves = records.flatMap((record) => record.pseudocores.map((core) => ({ record, core, name: nameOf(core) })));
  const entries = moves.filter(({ core }) => core.entered_count || core.left_count).slice(-FEED_ENTRIES).reverse();
  const entry = ({ record, core, name }) =>
    html("li", {}, html("div", { class: "soft" }, `${moment(record, status)} · ${name}`), side(core, "entered", "good"), side(core, "left", "bad"));
  show(byId("feed"), entries.length ? entries.map(entry) : html("li", { class: "soft" }, status.watch.length ? "Nobody yet." : unwatched));
}

function side(core, name, colour) {
  const more = core[`${name}_count`] - core[name].length;
  if (!core[name].length) return null;
  const rest = more ? html("span", { class: "soft" }, `and ${number(more)} more`) : null;
  return html("div", { class: "chips" }, html("span", { class: colour }, name), core[name].map(nodeButton), rest);
}

export function showTop(nodes) {
  const highest = Math.max(...nodes.flatMap(({ history }) => history.map(({ value }) => value)));
  const width = byId("top-card").clientWidth < 420 ? 64 : 120;
  const rows = nodes.map(({ node, value, degree, history }, rank) => {
    const values = history.map((point) => point.value);
    const change = value - (values.at(-2) ?? value);
    return html(
      "tr",
      {},
      html("td", { class: "soft" }, rank + 1),
      html("td", { class: "left name" }, nodeButton(node)),
      html("td", {}, html("strong", {}, number(value))),
      html("td", { class: change > 0 ? "good" : change < 0 ? "bad" : "soft" }, change ? `${change > 0 ? "▲" : "▼"} ${number(Math.abs(change))}` : "–"),
      html("td", {}, sparkline(values, highest, width)),
      html("td", { class: "soft minor" }, degree === null ? "–" : number(degree)),
    );
  });
  show(byId("top"), rows.length ? rows : html("tr", {}, html("td", { class: "left soft", colspan: 6 }, "No node has a value at this checkpoint.")));
}

export function showNested(cores) {
  show(byId("nested"), cores.length ? [nested(cores, byId("nested").clientWidth), remark("Area shows the number of nodes.")] : []);
}

export function showMatches(text, labels) {
  byId("node-name").textContent = text;
  const said = labels.length ? "No node has exactly this label. These match it:" : "No such node at this checkpoint.";
  show(byId("node-body"), remark(said), html("div", { class: "chips" }, labels.map(nodeButton)));
}

/** `found` is null where no edge of the checkpoint touches the node. `points` are its whole history. */
export function showNode(node, found, points, sequence, status) {
  const body = byId("node-body");
  const across = Math.max(1, Math.min(3, Math.floor((body.clientWidth + 28) / 328)));
  const width = Math.floor((body.clientWidth + 28) / across) - 28;
  const opened = new Set([...body.querySelectorAll("details[open]")].map((details) => details.dataset.step));
  const column = (title, ...parts) => html("div", {}, html("h3", {}, title), ...parts);
  const steps = { at: points.map((point) => point.sequence), now: sequence };
  const history = lines([points.map((point) => point.value)], points.map((point) => moment(point, status)), width, 170, "History", steps);
  const absent = remark("No edge of this checkpoint touches it.");
  const noEdges = remark("The edges of this checkpoint are not held, so it cannot say.");
  const about = Object.entries(attributesOf(node)).map(([name, text]) => `${name}: ${text}`).join(" · ");
  byId("node-name").textContent = node;
  show(
    body,
    about ? html("p", { id: "node-about", class: "soft" }, about) : null,
    html(
      "div",
      { class: "columns" },
      column(`History at order ${status.order}`, history),
      column("Value by order", ...(found ? byOrder(found, width) : [absent])),
      found && column(`Why ${found.value} at order ${found.order}`, found.explanation ? why(found.explanation, status, opened) : noEdges),
    ),
  );
}

function byOrder({ values, value, order }, width) {
  if (!values) return [remark(`It has ${number(value)} at order ${order}. The lower orders of this checkpoint are not kept.`)];
  const listed = values.length <= 17 ? values.map(number).join(", ") : `${values.slice(0, 9).map(number).join(", ")} … ${number(values.at(-1))}`;
  return [lines([values], values.map((_, n) => `order ${n}`), width, 170, "Value by order"), html("p", { id: "by-order" }, listed)];
}

function why({ value, order, direction, limit, steps }, status, opened) {
  const item = (step) => {
    const worth = step.order === null ? "" : `: ${step.value} at order ${step.order}`;
    const line = [direction === "out" ? "to " : "from ", nodeButton(step.node), ` at ${time(step.time, status.in_seconds)}${worth}`];
    if (!step.steps.length) return html("li", {}, line);
    const key = JSON.stringify([step.node, step.time]);
    return html("li", {}, html("details", { "data-step": key, ...(opened.has(key) && { open: "" }) }, html("summary", {}, line), list(step.steps, {})));
  };
  const list = (some, attributes) =>
    html("ul", attributes, some.map(item), some.length < value ? html("li", { class: "soft" }, `and ${number(value - some.length)} more`) : null);
  const claim = `It has ${counted(value, "edge")}${order ? ` whose other end has at least ${value} at order ${order - 1}` : ""}. `;
  return [html("p", {}, value ? claim : "", limit), list(steps, { class: "tree" })];
}
