// The pseudocores as circles within circles, each as large in area as it has nodes.

import { byId, picture, remark, svg } from "./dom.js";
import { loadPanel } from "./panel.js";
import { counted, number } from "./words.js";

const MOST_RINGS = 7;
const LABELS_WIDTH = 170;
const RADIUS = { least: 55, most: 100 };
const MARGIN = 10;

export function loadNested({ where, view }) {
  return loadPanel("nested", "pseudocores", { ...where, order: view.order }, render);
}

/** Evenly spread pseudocores, with the outermost and the innermost among them. */
function sample(cores) {
  if (cores.length <= MOST_RINGS) return cores;
  const step = (cores.length - 1) / (MOST_RINGS - 1);
  return Array.from({ length: MOST_RINGS }, (_, i) => cores[Math.round(i * step)]);
}

function render({ pseudocores }) {
  if (!pseudocores.length) return remark("This checkpoint covers no edge.");
  const cores = sample(pseudocores);
  const width = byId("nested").clientWidth;
  const outer = Math.max(RADIUS.least, Math.min(RADIUS.most, (width - LABELS_WIDTH) / 2));
  const bottom = 2 * outer + MARGIN;
  const ring = ({ k, size }, place) => {
    const radius = Math.max(3, outer * Math.sqrt(size / cores[0].size));
    const top = bottom - 2 * radius;
    const label = { x: 2 * outer + 20, y: MARGIN + (place * (bottom - 2 * MARGIN)) / (MOST_RINGS - 1) };
    const least = svg("tspan", { class: "strong" }, `k ≥ ${number(k)}: `);
    return [
      svg("circle", { class: "ring", cx: outer + 1, cy: bottom - radius, r: radius }),
      svg("polyline", {
        class: "leader",
        points: `${outer + 1},${top} ${label.x - 30},${top} ${label.x - 4},${label.y}`,
      }),
      svg("text", { x: label.x, y: label.y + 4 }, least, counted(size, "node")),
    ];
  };
  const summary = cores.map(({ k, size }) => `${counted(size, "node")} have at least ${k}`).join("; ");
  const cut = cores.length < pseudocores.length ? ` These are ${cores.length} of ${number(pseudocores.length)}.` : "";
  return [picture(width, bottom + 4, summary, cores.map(ring)), remark(`Area shows the number of nodes.${cut}`)];
}
