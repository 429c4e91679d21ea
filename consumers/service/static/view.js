// What is being looked at. It lives in the URL's fragment, which no proxy rewrites and no server logs.

const NUMBERS = ["sequence", "since", "order", "page", "hops"];
const LISTS = ["where"];

/** Null is the default: the latest checkpoint, the one before it, the engine's order, and so on. */
export const view = {
  graph: null,
  sequence: null,
  since: null,
  order: null,
  k: null,
  colour: null,
  text: null,
  where: null,
  sort: null,
  first: null,
  page: null,
  node: null,
  direction: null,
  start: null,
  end: null,
  wait: null,
  hops: null,
};

let listener = () => {};

/** Call `action` after each change of the view, be it by a control or by the Back button. */
export function onViewChange(action) {
  listener = action;
}

/** Parameters as a URL has them. A null is left out, and a list repeats its name. */
export function asQuery(parameters) {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) {
    for (const item of [value ?? []].flat()) query.append(name, item);
  }
  return query.toString();
}

function parsed(name, texts) {
  if (!texts.length) return null;
  if (LISTS.includes(name)) return texts;
  if (NUMBERS.includes(name)) return /^\d{1,15}$/.test(texts[0]) ? Number(texts[0]) : null;
  return texts[0];
}

export function readView() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const name of Object.keys(view)) {
    view[name] = parsed(
      name,
      given.getAll(name).filter((text) => text.trim()),
    );
  }
}

/** Change the view. That is a step for the Back button, unless it is to `replace` the last one. */
export function change(parts, { replace = false } = {}) {
  const before = asQuery(view);
  Object.assign(view, parts);
  const fragment = asQuery(view);
  const url = fragment ? `#${fragment}` : location.pathname + location.search;
  if (replace) history.replaceState(null, "", url);
  else if (fragment !== before) history.pushState(null, "", url);
  listener();
}

/** Let a slider or a text field change the view as it is used. One drag, or one phrase, is one step back. */
export function changeOnInput(field, partsFor) {
  let underWay = false;
  field.addEventListener("input", () => {
    change(partsFor(field.value), { replace: underWay });
    underWay = true;
  });
  field.addEventListener("change", () => (underWay = false));
  window.addEventListener("popstate", () => (underWay = false));
}

window.addEventListener("popstate", () => {
  delete document.activeElement.dataset.edited;
  readView();
  listener();
});
