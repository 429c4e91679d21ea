// A pseudocore as a network. Its members stand on a ring, so that no name hides another and none jumps about in time.

import { picture } from "./charts.js";
import { attributesOf, byId, counted, html, number, remark, show, svg } from "./dom.js";

const COLOURS = 7;

/** The attribute that sorts the members into the fewest groups, if any has few enough for colours. */
function groupsOf(nodes) {
  const names = new Set(nodes.flatMap(({ node }) => Object.keys(attributesOf(node))));
  const candidates = [...names].map((name) => ({ name, values: [...new Set(nodes.map(({ node }) => attributesOf(node)[name] ?? "–"))].sort() }));
  const useful = candidates.filter(({ values }) => values.length <= COLOURS && values.length < nodes.length);
  return useful.sort((a, b) => a.values.length - b.values.length)[0] ?? { name: null, values: [] };
}

export function showNetwork({ nodes, links, k, order, size, undirected }) {
  if (!nodes.length) return show(byId("network"), remark(`No node has at least ${k} at order ${order} at this checkpoint.`));
  const width = Math.min(byId("network").clientWidth, 700);
  const letters = width < 420 ? 10 : 22;
  const across = width / 2 - 6.2 * letters - 14;
  const down = Math.max(110, 6.5 * nodes.length);
  const groups = groupsOf(nodes);
  const groupOf = (label) => Math.max(groups.values.indexOf(attributesOf(label)[groups.name] ?? "–"), 0);
  const ring = [...nodes].sort((a, b) => groupOf(a.node) - groupOf(b.node) || a.node.localeCompare(b.node, "en", { numeric: true }));
  const middle = [width / 2, down + 14];
  const half = Math.ceil(ring.length / 2);
  // Each side has its members at equal heights, which is what keeps the names apart.
  const places = new Map(
    ring.map(({ node }, i) => {
      const side = i < half ? 1 : -1;
      const height = side * ((2 * (i % half) + 1) / half - 1);
      return [node, [middle[0] + side * across * Math.sqrt(1 - height ** 2), middle[1] + down * height]];
    }),
  );
  const most = Math.max(1, ...(links ?? []).map(({ edges }) => edges));
  const link = ({ source, target, edges }) => {
    const [from, to] = [places.get(source), places.get(target)];
    const bend = middle.map((centre, axis) => (2 * centre + from[axis] + to[axis]) / 4);
    const weight = Math.sqrt(edges / most);
    const settings = { class: "link", d: `M${from} Q${bend} ${to}`, "stroke-width": 0.6 + 3.4 * weight, "stroke-opacity": 0.15 + 0.5 * weight };
    return svg("path", settings, svg("title", {}, `${source} ${undirected ? "and" : "to"} ${target}: ${counted(edges, "edge")}`));
  };
  const member = ({ node, value }) => {
    const [x, y] = places.get(node);
    const right = x > middle[0];
    const known = Object.entries(attributesOf(node));
    const name = [...[node, ...known.filter(([column]) => column !== groups.name).map(([, text]) => text).slice(0, 1)].join(" ")];
    return svg(
      "g",
      { class: `member series-${groupOf(node)}`, "data-node": node },
      svg("title", {}, `${[node, ...known.map(([, text]) => text)].join(", ")}: ${number(value)}`),
      svg("circle", { cx: x, cy: y, r: 3 + 6 * Math.sqrt(value / nodes[0].value) }),
      svg("text", { x: x + (right ? 12 : -12), y: y + 4, "text-anchor": right ? "start" : "end" }, name.length > letters ? `${name.slice(0, letters - 1).join("")}…` : name.join("")),
    );
  };
  const shown = size > nodes.length ? `The ${nodes.length} highest of ${counted(size, "node")}` : counted(size, "node");
  const summary = `${shown} with at least ${k} at order ${order}.`;
  const linked = links ? "A thicker line has more edges." : "The edges of this checkpoint are not held: thi serve --edges LOG draws them.";
  const legend = groups.values.map((value, i) => html("span", { class: `swatch series-${i}` }, `● ${value}`));
  show(byId("network"), picture(width, 2 * middle[1], summary, (links ?? []).map(link), ring.map(member)), html("p", {}, legend), remark(`${summary} ${linked}`));
}
