// The pictures, as SVG.

import { counted, number, svg } from "./dom.js";

export const picture = (width, height, label, ...parts) =>
  svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts);

function curve(values, x, y, floor, series, stepped = false) {
  const point = (i, value) => `${x(i).toFixed(1)},${y(value).toFixed(1)}`;
  const points = values.map((value, i) => (stepped && i ? `${point(i, values[i - 1])} ` : "") + point(i, value)).join(" ");
  const last = values.length - 1;
  return svg(
    "g",
    { class: `series-${series % 4}` },
    svg("polygon", { class: "area", points: `${x(0)},${floor} ${points} ${x(last)},${floor}` }),
    svg("polyline", { class: "line", points }),
    svg("circle", { class: "dot", cx: x(last), cy: y(values[last]), r: 2.5 }),
  );
}

const spread = (count, left, right) => (i) => (count > 1 ? left + ((right - left) * i) / (count - 1) : right);

export function sparkline(values, highest, width) {
  const y = (value) => 21 - (18 * value) / Math.max(highest, 1);
  return picture(width, 22, `History: ${values.slice(-8).join(", ")}`, curve(values, spread(values.length, 2, width - 4), y, 21, 0));
}

/** One line for each list in `series`. `labels` name the positions along the bottom.
 *  With `steps`, values lie at the sequences `steps.at` and hold until the next, and `steps.now` is marked. */
export function lines(series, labels, width, height, label, steps = null) {
  const highest = Math.max(1, ...series.flat());
  const power = 10 ** Math.max(0, Math.floor(Math.log10(highest / 4)));
  const step = power * [1, 2, 5, 10].find((factor) => 4 * factor * power >= highest);
  const levels = Math.ceil(highest / step);
  const [left, right, floor] = [14 + 7 * number(levels * step).length, width - 8, height - 22];
  const y = (value) => floor - ((floor - 10) * value) / (levels * step);
  const along = steps ? spread(steps.at.at(-1) - steps.at[0] + 1, left, right) : spread(labels.length, left, right);
  const x = steps ? (i) => along(steps.at[i] - steps.at[0]) : along;
  const now = steps && along(steps.now - steps.at[0]);
  const marker = steps && svg("line", { class: "now", x1: now, x2: now, y1: 4, y2: floor });
  const rules = Array.from({ length: levels + 1 }, (_, i) => i * step).flatMap((value) => [
    svg("line", { class: "rule", x1: left, x2: right, y1: y(value), y2: y(value) }),
    svg("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, number(value)),
  ]);
  const last = labels.length - 1;
  const marks = new Map([[0, "start"], ...(width > 480 && last > 3 && !steps ? [[last >> 1, "middle"]] : []), [last, "end"]]);
  const ticks = [...marks].map(([i, anchor]) => svg("text", { x: x(i), y: height - 5, "text-anchor": anchor }, labels[i]));
  return picture(width, height, label, rules, ticks, marker, series.map((values, i) => curve(values, x, y, floor, i, Boolean(steps))));
}

/** Circles within circles, each as large in area as its pseudocore. At most seven are drawn, the innermost among them. */
export function nested(cores, width) {
  const count = Math.min(cores.length, 7);
  const chosen = Array.from({ length: count }, (_, i) => cores[Math.round(spread(count, 0, cores.length - 1)(i))]);
  const outer = Math.max(30, Math.min(125, (width - 150) / 2));
  const bottom = 2 * outer + 10;
  const parts = chosen.flatMap(({ k, size }, i) => {
    const radius = Math.max(3, outer * Math.sqrt(size / chosen[0].size));
    const [top, row, text] = [bottom - 2 * radius, 10 + (i * Math.max(bottom - 20, 110)) / 6, 2 * outer + 16];
    return [
      svg("circle", { class: "ring series-0", cx: outer + 1, cy: bottom - radius, r: radius }),
      svg("polyline", { class: "leader", points: `${outer + 1},${top} ${text - 30},${top} ${text - 4},${row}` }),
      svg("text", { x: text, y: row + 4 }, svg("tspan", { class: "strong" }, `k ≥ ${number(k)}: `), counted(size, "node")),
    ];
  });
  const label = chosen.map(({ k, size }) => `${counted(size, "node")} have at least ${k}`).join("; ");
  return picture(width, Math.max(bottom + 4, 130), label, parts);
}
