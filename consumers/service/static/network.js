// A pseudocore as a network. Its members stand on a ring, so that no name hides another.

import { attributesOf, colourClass, colourColumn, colourColumns, groupOf } from "./attributes.js";
import { byId, fill, html, onSubmit, picture, remark, show, svg } from "./dom.js";
import { loadPanel } from "./panel.js";
import { change, view } from "./view.js";
import { counted, number } from "./words.js";

export const DEFAULT_CORE = "top10";
const MOST_WIDTH = 640;
const NARROW_WIDTH = 420;
const LETTER_PIXELS = 6.4;
const ROW_PIXELS = 13;
const LEAST_HEIGHT = 220;
const MARGIN = 14;

export async function loadNetwork(scene) {
  const { order, k } = scene.view;
  const query = { ...scene.where, order, k: k ?? DEFAULT_CORE, fallback: k === null };
  const askedOrder = order ?? scene.status.order;
  const draw = await loadPanel("network", "network", query, (network) => render(network, askedOrder));
  return () => {
    fill(byId("core"), view.k ?? DEFAULT_CORE);
    showColourChoice();
    draw();
  };
}

function showColourChoice() {
  const list = byId("colour");
  const names = colourColumns().map(({ name }) => name);
  list.parentElement.hidden = names.length < 2;
  if (list === document.activeElement) return; // drawing a list again would close it
  show(
    list,
    names.map((name) => html("option", { value: name }, name)),
  );
  list.value = colourColumn()?.name ?? "";
}

/** A node's label and its first attribute that the colour does not show, in at most so many letters. */
function caption(node, letters) {
  const other = [...attributesOf(node)].find(([name]) => name !== colourColumn()?.name);
  const text = [...(other ? `${node} ${other[1]}` : node)];
  return text.length > letters ? `${text.slice(0, letters - 1).join("")}…` : text.join("");
}

/** Each node's place, by group and then by label. Each side has its members at equal steps of height. */
function placesOnRing(nodes, middle, radii) {
  const labels = nodes.map(({ node }) => node);
  labels.sort((a, b) => groupOf(a) - groupOf(b) || a.localeCompare(b, "en", { numeric: true }));
  const half = Math.ceil(labels.length / 2);
  const place = (i) => {
    const side = i < half ? 1 : -1;
    const height = side * ((2 * (i % half) + 1) / half - 1);
    return { x: middle.x + side * radii.x * Math.sqrt(1 - height ** 2), y: middle.y + radii.y * height };
  };
  return new Map(labels.map((label, i) => [label, place(i)]));
}

function drawLinks({ links, undirected }, places, middle) {
  const most = Math.max(1, ...links.map(({ edges }) => edges));
  return links.map(({ source, target, edges }) => {
    const [from, to] = [places.get(source), places.get(target)];
    const bend = (axis) => (2 * middle[axis] + from[axis] + to[axis]) / 4;
    const weight = Math.sqrt(edges / most);
    const settings = {
      class: "link",
      d: `M${from.x},${from.y} Q${bend("x")},${bend("y")} ${to.x},${to.y}`,
      "stroke-width": 0.6 + 3.4 * weight,
      "stroke-opacity": 0.15 + 0.5 * weight,
    };
    const title = `${source} ${undirected ? "and" : "to"} ${target}: ${counted(edges, "edge")}`;
    return svg("path", settings, svg("title", {}, title));
  });
}

function drawMembers(nodes, places, middle, letters) {
  return nodes.map(({ node, value }) => {
    const { x, y } = places.get(node);
    const label = x > middle.x ? { x: x + 12, "text-anchor": "start" } : { x: x - 12, "text-anchor": "end" };
    return svg(
      "g",
      { class: `member ${colourClass(groupOf(node))}`, "data-node": node },
      svg("title", {}, `${[node, ...attributesOf(node).values()].join(", ")}: ${number(value)}`),
      svg("circle", { cx: x, cy: y, r: 3 + 4 * Math.sqrt(value / nodes[0].value) }),
      svg("text", { ...label, y: y + 4 }, caption(node, letters)),
    );
  });
}

/** All groups, whether or not they have a member now. */
function legend() {
  const groups = colourColumn()?.values ?? [];
  const swatch = (value, group) => html("span", {}, html("span", { class: colourClass(group) }, "● "), value);
  return html("div", { id: "legend", class: "chips" }, groups.map(swatch));
}

function render(network, askedOrder) {
  const { nodes, links, k, order, size } = network;
  if (!nodes.length) return remark(`No node has at least ${k} at order ${order} at this checkpoint.`);
  const width = Math.min(byId("network").clientWidth, MOST_WIDTH);
  const letters = width < NARROW_WIDTH ? 10 : 20;
  const radii = {
    x: width / 2 - LETTER_PIXELS * letters - MARGIN,
    y: Math.max(LEAST_HEIGHT, ROW_PIXELS * nodes.length) / 2,
  };
  const middle = { x: width / 2, y: radii.y + MARGIN };
  const places = placesOnRing(nodes, middle, radii);
  const lines = links ? drawLinks(network, places, middle) : null;
  const shown = size > nodes.length ? `The ${nodes.length} highest of ${counted(size, "node")}` : counted(size, "node");
  const summary = `${shown} with at least ${k} at order ${order}.`;
  return [
    order < askedOrder
      ? html("p", { class: "warn" }, `All nodes have 0 at order ${askedOrder}, so this is order ${order}.`)
      : null,
    picture(width, 2 * middle.y, summary, lines, drawMembers(nodes, places, middle, letters)),
    legend(),
    remark(`${summary} ${links ? "A thicker line has more edges." : network.why_no_edges}`),
  ];
}

function chooseCore() {
  if (byId("core").reportValidity()) change({ k: byId("core").value });
}

byId("core").addEventListener("change", chooseCore);
onSubmit("core-form", chooseCore);
byId("colour").addEventListener("change", ({ target }) => change({ colour: target.value }));
