// Building the page. Text only ever goes in as text nodes, so no label can become markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const attributes = new Map();

/** Keep the attributes that an answer brought, by node. */
export function learn(answer) {
  for (const [label, known] of Object.entries(answer.attributes ?? {})) attributes.set(label, known);
  return answer;
}

export const attributesOf = (label) => attributes.get(label) ?? {};

export function nodeButton(label) {
  const about = Object.values(attributesOf(label)).join(", ");
  const settings = { class: "node", type: "button", "data-node": label, title: about ? `${label}: ${about}` : label };
  return html("button", settings, label, about ? html("span", { class: "about" }, about) : null);
}

export const remark = (text) => html("p", { class: "soft" }, text);

/** Replace an element's content, and keep the keyboard on the node that it was on. */
export function show(element, ...children) {
  const focused = element.contains(document.activeElement) ? document.activeElement.dataset.node : undefined;
  element.replaceChildren(...children.flat().filter((child) => child !== null));
  if (focused === undefined) return;
  const buttons = [...element.querySelectorAll("button")];
  (buttons.find((button) => button.dataset.node === focused) ?? buttons[0])?.focus({ preventScroll: true });
}

export const number = (value) => value.toLocaleString("en");

export const counted = (value, noun) => `${number(value)} ${noun}${value === 1 ? "" : "s"}`;

/** Dates are in UTC. With `inSeconds`, a number is shown as a Unix time or, if small, as days and a time of day. */
export function time(value, inSeconds) {
  if (inSeconds && Number.isInteger(value) && value >= 0 && value <= 1e8) {
    return `day ${Math.floor(value / 86400)}, ${new Date(value * 1000).toISOString().slice(11, 19).replace(/:00$/, "")}`;
  }
  const unix = typeof value === "number" && inSeconds && value > 1e8 && value < 1e10;
  const shown = unix ? new Date(Math.floor(value) * 1000).toISOString().replace(".000", "") : value;
  return typeof shown === "string" ? shown.replace("T", " ").replace(/(:00)?Z$/, "") : String(shown);
}

/** When a record ends or, if that is open, starts. */
export const moment = (record, status) => time(record.end ?? record.start, status.in_seconds);

export function duration(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${number(Math.round(Math.max(seconds, 0) / size))} ${unit}`;
}
