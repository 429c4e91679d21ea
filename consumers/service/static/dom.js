// Building the page. Text only ever goes in as text nodes, so no label can become markup.

export const byId = (id) => document.getElementById(id);

/** Children may come in lists, and a null stands for one that is left out. */
const present = (children) => children.flat(Infinity).filter((child) => child !== null);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...present(children));
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function picture(width, height, label, ...parts) {
  return svg("svg", { width, height, viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label }, ...parts);
}

export const remark = (...text) => html("p", { class: "soft" }, ...text);

export const aside = (text) => html("span", { class: "soft" }, text);

/** A button that does something when it is pressed. Its `key` lets it keep the focus when it is drawn again. */
export function button(key, text, action, attributes = {}) {
  const element = html("button", { type: "button", "data-key": key, ...attributes }, text);
  element.addEventListener("click", action);
  return element;
}

/** A table. Each column has a `title`, a `cell` function of a row, and perhaps a `style`, which is a CSS class. */
export function grid(columns, rows) {
  const head = columns.map(({ title, style = "" }) => html("th", { class: style, scope: "col" }, title));
  const cells = (row, place) => columns.map(({ cell, style = "" }) => html("td", { class: style }, cell(row, place)));
  const body = rows.map((row, place) => html("tr", {}, cells(row, place)));
  return html("table", {}, html("thead", {}, html("tr", {}, head)), html("tbody", {}, body));
}

/** Replace an element's content, and keep the keyboard on the button that it was on. */
export function show(element, ...children) {
  const focused = element.contains(document.activeElement) ? document.activeElement.dataset.key : undefined;
  element.replaceChildren(...present(children));
  if (focused === undefined) return;
  const buttons = [...element.querySelectorAll("button:enabled")];
  const same = buttons.find((candidate) => candidate.dataset.key === focused);
  (same ?? buttons[0])?.focus({ preventScroll: true });
}

/** Set a field's value, unless somebody is typing in it. */
export function fill(field, value) {
  const isTyping = field === document.activeElement && field.dataset.edited;
  if (!isTyping) field.value = value ?? "";
}

document.addEventListener("input", ({ target }) => (target.dataset.edited = "yes"));
for (const name of ["change", "focusout"]) {
  document.addEventListener(name, ({ target }) => delete target.dataset.edited, { capture: true });
}

export function onSubmit(id, action) {
  byId(id).addEventListener("submit", (event) => {
    event.preventDefault();
    action();
  });
}
