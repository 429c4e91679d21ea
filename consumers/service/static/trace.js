// Whom the open node can reach along the checkpoint's edges, or who can reach it.

import { nodeButton } from "./attributes.js";
import { byId, fill, grid, html, onSubmit, picture, remark, svg } from "./dom.js";
import { loadPanel, Portion } from "./panel.js";
import { fillPicker, pickedTime } from "./picker.js";
import { change, view } from "./view.js";
import { counted, numeric, time, timeOf } from "./words.js";

const AXIS = { width: 110, height: 12, margin: 4 };
const portion = new Portion(100);

export async function loadTrace({ where, record, status, view: asked }) {
  const { node, start, end, wait, hops } = asked;
  const direction = asked.direction ?? status.direction;
  const limits = { start, end, max_wait: wait, max_hops: hops, limit: portion.sizeFor(node) };
  const draw = await loadPanel("trace", "trace", { ...where, id: node, direction, ...limits }, render);
  return () => {
    byId("trace-direction").value = view.direction ?? status.direction;
    fill(byId("trace-wait"), view.wait);
    fill(byId("trace-hops"), view.hops);
    for (const bound of ["start", "end"]) {
      fillPicker(byId(`trace-${bound}`), view[bound], timeOf(record));
    }
    draw();
  };
}

function render({ direction, count, reached }) {
  const forward = direction === "out";
  if (!count) return remark(forward ? "It reaches no node in this window." : "No node reaches it in this window.");
  const rows = forward ? reached : reached.toReversed();
  const columns = [
    { title: "Node", style: "left name", cell: ({ node }) => nodeButton(node) },
    { title: forward ? "Earliest" : "Latest", cell: (row) => time(row.time) },
    { title: "", style: "minor", cell: markOnAxis(reached) },
    { title: "Hops", cell: ({ hops }) => hops },
    { title: "Via", style: "left text", cell: ({ via }) => nodeButton(via, false) },
  ];
  const nodes = counted(count, "node");
  const summary = forward ? `It can reach ${nodes} in this window.` : `${nodes} can reach it in this window.`;
  return [
    remark(summary),
    html("div", { class: "scrolls short", tabindex: 0 }, grid(columns, rows)),
    portion.footer(rows.length, count),
  ];
}

/** A function that draws a row's time between the first and the last of all rows, which come earliest first. */
function markOnAxis(rows) {
  const { width, height, margin } = AXIS;
  const first = numeric(rows[0].time);
  const length = numeric(rows.at(-1).time) - first || 1;
  const y = height / 2;
  return (row) => {
    const x = margin + ((width - 2 * margin) * (numeric(row.time) - first)) / length;
    const axis = svg("line", { class: "leader", x1: margin, x2: width - margin, y1: y, y2: y });
    return picture(width, height, "Its place in time", axis, svg("circle", { class: "dot", cx: x, cy: y, r: 3 }));
  };
}

function apply() {
  if (!byId("trace-hops").reportValidity()) return;
  change({
    direction: byId("trace-direction").value,
    wait: byId("trace-wait").value.trim() || null,
    hops: Number(byId("trace-hops").value) || null,
    start: pickedTime(byId("trace-start")),
    end: pickedTime(byId("trace-end")),
  });
}

byId("trace-form").addEventListener("change", apply);
onSubmit("trace-form", apply);
