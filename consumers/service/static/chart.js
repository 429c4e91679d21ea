// Charts, drawn by uPlot. It puts text on a canvas or in text nodes, so a label stays text.

import uPlot from "./uplot/uPlot.esm.js";
import { button, html } from "./dom.js";
import { change } from "./view.js";
import { number, time } from "./words.js";

const HEIGHT = 180;
const FONT = "11px system-ui, sans-serif";
const WHOLE_STEPS = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9].flatMap((power) => [1, 2, 5].map((step) => step * 10 ** power));
const DIGIT_PIXELS = 7;
/** A press that moves less than this is a click, and not a zoom. */
const LEAST_DRAG_PIXELS = 4;
const DAY = 86400;
/** In uPlot's table form: from which step on, the text of a tick, and what it adds when the year or the day changes. */
const DATE_TICKS = [
  [365 * DAY, "{YYYY}", null, null, null, null, null, null, 1],
  [28 * DAY, "{MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [DAY, "{D} {MMM}", "\n{YYYY}", null, null, null, null, null, 1],
  [60, "{HH}:{mm}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
  [0, "{HH}:{mm}:{ss}", "\n{D} {MMM} {YYYY}", null, "\n{D} {MMM}", null, null, null, 1],
];

const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

function axis(settings) {
  const rule = { stroke: () => colour("line"), width: 1 };
  return { font: FONT, stroke: () => colour("soft"), grid: rule, ticks: { ...rule, size: 4 }, gap: 3, ...settings };
}

function valueAxis() {
  const size = (_, texts) => 14 + DIGIT_PIXELS * (texts?.at(-1)?.length ?? 1);
  return axis({ incrs: WHOLE_STEPS, values: (_, values) => values.map(number), size });
}

function line(label, index, settings = {}) {
  const stroke = () => colour(`series-${index}`);
  return { label, stroke, width: 1.8, ...settings };
}

const fromZero = (_, lowest, highest) => [0, Math.max(1, highest ?? 1) * 1.08];

/** A chart in an element. It is made anew only when its `kind` changes, so that a live one can be dragged. */
class Chart {
  constructor(element) {
    this.element = element;
    this.plot = null;
    this.kind = null;
  }

  draw(kind, options, data) {
    const size = { width: this.element.clientWidth, height: HEIGHT };
    if (kind === this.kind) {
      this.plot.setSize(size);
      this.plot.setData(data);
      return;
    }
    this.plot?.destroy();
    this.kind = kind;
    this.plot = new uPlot({ ...size, ...options }, data, (plot, start) => {
      this.element.prepend(plot.root);
      start();
    });
  }
}

/** A node's values from order 0 up. */
export class OrderChart extends Chart {
  show(values) {
    const options = {
      scales: { x: { time: false }, y: { range: fromZero } },
      axes: [axis({ incrs: WHOLE_STEPS, size: 26, space: 25 }), valueAxis()],
      series: [{ label: "Order" }, line("Value", 0)],
      cursor: { show: false },
      legend: { show: false },
    };
    this.draw("orders", options, [values.map((_, order) => order), values]);
  }
}

/** Values at each checkpoint. A drag or the buttons zoom, and a click goes to a checkpoint. */
export class HistoryChart extends Chart {
  constructor(element) {
    super(element);
    /** The range that is zoomed to, or null for all. */
    this.zoom = null;
    this.range = html("span", { class: "soft range" });
    const buttons = [
      button("in", "+", () => this.zoomBy(1 / 2), { "aria-label": "Zoom in" }),
      button("out", "−", () => this.zoomBy(2), { "aria-label": "Zoom out" }),
      button("all", "All", () => this.zoomTo(null)),
    ];
    element.append(html("div", { class: "zoom" }, buttons, this.range));
  }

  /** Each of `series` has a `label`, and `values` for all checkpoints. `marked` are the sequences with alerts. */
  show({ timeline, record, view }, series, marked) {
    Object.assign(this, { timeline, marked, now: timeline.indexOf(record.sequence) });
    const kind = JSON.stringify([view.graph, timeline.dates, timeline.byTime, series.map(({ label }) => label)]);
    if (kind !== this.kind) this.zoom = null;
    this.draw(kind, this.options(series), [timeline.places, ...series.map(({ values }) => values)]);
    if (this.plot.status) this.plot.setLegend({ idx: this.plot.cursor.idx ?? null }, false);
  }

  options(series) {
    // The legend is about the checkpoint under the pointer, and otherwise about the one that is shown.
    const when = (_plot, _place, _column, index) => this.timeline.nameAt(index ?? this.now);
    const value = (plot, _value, column, index) => number(plot.data[column][index ?? this.now] ?? 0);
    const steps = { paths: uPlot.paths.stepped({ align: 1 }), value };
    return {
      tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
      padding: [8, 18, 0, 0],
      scales: { x: { time: this.timeline.dates, range: () => this.zoom ?? this.whole() }, y: { range: fromZero } },
      axes: [axis({ size: 38, ...this.ticks() }), valueAxis()],
      series: [{ label: "At", value: when }, ...series.map(({ label }, index) => line(label, index, steps))],
      cursor: {
        y: false,
        drag: { x: true, setScale: false, dist: LEAST_DRAG_PIXELS },
        bind: { dblclick: () => null },
      },
      hooks: {
        ready: [(plot) => plot.over.addEventListener("click", () => this.travelTo(plot.cursor.idx))],
        setSelect: [(plot) => this.zoomToSelection(plot)],
        draw: [(plot) => this.drawMarks(plot)],
      },
    };
  }

  ticks() {
    if (this.timeline.dates) return { space: 60, values: DATE_TICKS };
    if (this.timeline.byTime) return { space: 100, values: (_, places) => places.map(time) };
    return { incrs: WHOLE_STEPS, values: (_, sequences) => sequences.map((sequence) => `#${sequence}`) };
  }

  whole() {
    const { places } = this.timeline;
    return places.length > 1 ? [places[0], places.at(-1)] : [places[0] - 1, places[0] + 1];
  }

  zoomTo(range) {
    this.zoom = range;
    this.plot.setData(this.plot.data);
  }

  /** Zoom around the checkpoint that is shown, if that is in view. */
  zoomBy(factor) {
    const [first, last] = this.whole();
    const [from, to] = this.zoom ?? [first, last];
    const now = this.timeline.places[this.now];
    const middle = from <= now && now <= to ? now : (from + to) / 2;
    const meanStep = (last - first) / this.timeline.places.length;
    const length = Math.max((to - from) * factor, 2 * meanStep);
    const start = Math.min(Math.max(middle - length / 2, first), last - length);
    this.zoomTo(length < last - first ? [start, start + length] : null);
  }

  zoomToSelection(plot) {
    const { left, width } = plot.select;
    if (width < LEAST_DRAG_PIXELS) return;
    const range = [plot.posToVal(left, "x"), plot.posToVal(left + width, "x")];
    plot.setSelect({ left: 0, width: 0 }, false);
    this.zoomTo(range);
  }

  travelTo(index) {
    const checkpoint = this.timeline.checkpoints[index];
    if (checkpoint) change({ sequence: checkpoint.sequence });
  }

  /** A dashed line at the checkpoint that is shown, a dot for each alert, and the words for the range. */
  drawMarks(plot) {
    const { ctx, bbox } = plot;
    const { places } = this.timeline;
    const { min, max } = plot.scales.x;
    const inView = (index) => min <= places[index] && places[index] <= max;
    const x = (index) => plot.valToPos(places[index], "x", true);
    ctx.save();
    ctx.strokeStyle = colour("ink");
    ctx.fillStyle = colour("bad");
    ctx.lineWidth = uPlot.pxRatio;
    ctx.setLineDash([3 * uPlot.pxRatio]);
    if (inView(this.now)) {
      ctx.beginPath();
      ctx.moveTo(x(this.now), bbox.top);
      ctx.lineTo(x(this.now), bbox.top + bbox.height);
      ctx.stroke();
    }
    for (const index of this.marked.map((sequence) => this.timeline.indexOf(sequence)).filter(inView)) {
      ctx.beginPath();
      ctx.arc(x(index), bbox.top, 3 * uPlot.pxRatio, 0, 2 * Math.PI);
      ctx.fill();
    }
    ctx.restore();
    const shown = places.filter((_, index) => inView(index)).length;
    const zoomed = `${number(shown)} of ${number(places.length)} checkpoints`;
    this.range.textContent = this.zoom ? zoomed : "Drag to zoom. Click to go there.";
  }
}
