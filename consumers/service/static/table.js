// The table of nodes, which the service filters, sorts and cuts into pages.

import { attributeColumns, attributesOf, colourClass, colourColumn, groupOf, nodeButton } from "./attributes.js";
import { aside, button, byId, fill, grid, html, picture, remark, show, svg } from "./dom.js";
import { helpButton } from "./help.js";
import { notify } from "./notice.js";
import { loadPanel } from "./panel.js";
import { download } from "./service.js";
import { change, changeOnInput, view } from "./view.js";
import { counted, number } from "./words.js";

const PAGE_ROWS = 15;
/** Further attributes are in a node's own panel and in the download. */
const MOST_ATTRIBUTES = 3;
const NUMERIC_SORTS = ["value", "change", "degree"];
const SPARK = { width: 84, height: 20, margin: 2 };

/** The query of the table that is shown, for its download. */
let shownQuery = null;

const usualFirst = (sort) => (NUMERIC_SORTS.includes(sort) ? "highest" : "lowest");

export async function loadTable(scene) {
  const { order, text, where, page } = scene.view;
  const sort = scene.view.sort ?? "value";
  const query = { ...scene.where, order, text, where, sort, first: scene.view.first ?? usualFirst(sort) };
  const offset = Math.max((page ?? 1) - 1, 0) * PAGE_ROWS;
  const draw = await loadPanel("top", "table", { ...query, offset, limit: PAGE_ROWS }, (table) => render(table, query));
  return () => {
    shownQuery = query;
    showControls(scene.status);
    draw();
  };
}

function showControls(status) {
  byId("top-title").textContent = `Who can ${status.direction === "out" ? "spread" : "catch"} most`;
  byId("order").max = status.order;
  byId("order").value = byId("order-value").value = view.order ?? status.order;
  fill(byId("filter"), view.text);
  const columns = attributeColumns().filter(({ values }) => values?.length);
  const state = JSON.stringify([columns, view.where]);
  if (byId("groups").dataset.state === state) return; // drawing a list again would close it
  byId("groups").dataset.state = state;
  show(byId("groups"), columns.map(groupFilter));
}

function groupFilter({ name, values }) {
  const options = values.map((value) => html("option", { value: `${name}=${value}` }, value));
  const list = html("select", { "aria-label": name }, html("option", { value: "" }, `Any ${name}`), options);
  list.value = options.find(({ value }) => view.where?.includes(value))?.value ?? "";
  return list;
}

function render(table, query) {
  if (table.count) {
    const rows = html("div", { class: "scrolls" }, grid(columnsOf(table, query), table.nodes));
    const areTied = table.order > 0 && query.sort === "value" && table.nodes.every(({ value }) => value === 0);
    const note = areTied
      ? remark(`These nodes all have 0 at order ${table.order}, so the lower orders rank them.`)
      : null;
    return [rows, note, pager(table)];
  }
  if (!query.text && !query.where) return remark("No node has a value at this checkpoint.");
  const showAll = button("all", "Show all", () => change({ text: null, where: null }));
  return remark("No node of this checkpoint matches. ", showAll);
}

function columnsOf({ nodes, offset }, query) {
  const highest = Math.max(1, ...nodes.flatMap(({ history }) => history.map(({ value }) => value)));
  const sortable = (title, sort) => sortButton(title, sort, query);
  const explained = (title, sort) => [sortable(title, sort), helpButton(sort)];
  const attributes = attributeColumns()
    .slice(0, MOST_ATTRIBUTES)
    .map(({ name }, place) => ({
      title: sortable(name, `attribute:${name}`),
      style: place ? "left text minor" : "left text",
      cell: ({ node }) => attributeCell(node, name),
    }));
  const degreeCell = ({ degree }) => aside(degree === null ? "–" : number(degree));
  return [
    { title: "#", style: "soft", cell: (_, place) => number(offset + place + 1) },
    { title: sortable("Node", "node"), style: "left name", cell: ({ node }) => nodeButton(node, false) },
    ...attributes,
    { title: explained("Index", "value"), cell: ({ value }) => html("strong", {}, number(value)) },
    { title: explained("Change", "change"), cell: (row) => changeMark(row.change) },
    { title: "History", style: "left minor", cell: ({ history }) => sparkline(history, highest) },
    { title: explained("Degree", "degree"), style: "minor", cell: degreeCell },
  ];
}

function sortButton(title, sort, query) {
  const isSorted = sort === query.sort;
  const arrow = query.first === "highest" ? " ↓" : " ↑";
  const opposite = query.first === "highest" ? "lowest" : "highest";
  const resort = () => change({ sort, first: isSorted ? opposite : null, page: null });
  return button(`sort ${sort}`, title + (isSorted ? arrow : ""), resort, { class: "sort", "aria-pressed": isSorted });
}

function attributeCell(node, name) {
  const text = attributesOf(node).get(name) ?? "";
  const isColoured = text && name === colourColumn()?.name;
  const dot = isColoured ? html("span", { class: colourClass(groupOf(node)), "aria-hidden": true }, "● ") : null;
  return html("span", { title: text }, dot, text);
}

export function changeMark(by) {
  if (by === null) return html("span", { class: "soft", title: "The checkpoint before is not held." }, "–");
  if (by === 0) return aside("0");
  return html("span", { class: by > 0 ? "good" : "bad" }, `${by > 0 ? "▲" : "▼"} ${number(Math.abs(by))}`);
}

function sparkline(history, highest) {
  const { width, height, margin } = SPARK;
  const values = history.map(({ value }) => value);
  const step = (width - 2 * margin) / Math.max(values.length - 1, 1);
  const x = (place) => width - margin - (values.length - 1 - place) * step;
  const y = (value) => height - margin - ((height - 2 * margin) * value) / highest;
  const points = values.map((value, place) => `${x(place).toFixed(1)},${y(value).toFixed(1)}`).join(" ");
  const end = svg("circle", { class: "dot", cx: width - margin, cy: y(values.at(-1)), r: margin });
  return picture(
    width,
    height,
    `Lately ${values.slice(-8).join(", ")}`,
    svg("polyline", { class: "line", points }),
    end,
  );
}

function pager({ offset, nodes, count, with_zeros: withZeros }) {
  const page = Math.floor(offset / PAGE_ROWS) + 1;
  const turn = (text, to, isPossible) => {
    const turning = button(text, text, () => change({ page: to > 1 ? to : null }));
    turning.disabled = !isPossible;
    return turning;
  };
  const all = counted(count, "node") + (withZeros ? "" : " above 0");
  const rows = html(
    "span",
    { id: "rows", class: "soft" },
    `${number(offset + 1)} to ${number(offset + nodes.length)} of ${all}`,
  );
  const previous = turn("Previous", page - 1, page > 1);
  const next = turn("Next", page + 1, offset + nodes.length < count);
  return html("div", { class: "pager" }, rows, previous, next);
}

changeOnInput(byId("order"), (value) => ({ order: value === byId("order").max ? null : Number(value) }));
changeOnInput(byId("filter"), (value) => ({ text: value || null, page: null }));
byId("groups").addEventListener("change", () => {
  const conditions = [...byId("groups").children].map(({ value }) => value).filter(Boolean);
  change({ where: conditions.length ? conditions : null, page: null });
});
byId("download").addEventListener("click", () => {
  const name = `nodes-${shownQuery.sequence}.csv`;
  download("table.csv", shownQuery, name).catch((error) => notify("failed", error.message));
});
