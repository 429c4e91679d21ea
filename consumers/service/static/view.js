// What is being looked at. It lives in the URL's fragment, which no proxy rewrites and no server logs.

const NUMBERS = ["sequence", "since", "order"];

/** Null is the default: the latest checkpoint, the one before it, the engine's order. */
export const view = { graph: null, sequence: null, since: null, order: null, k: null, node: null };

export function readView() {
  const given = new URLSearchParams(location.hash.slice(1));
  for (const name of Object.keys(view)) {
    const text = given.get(name)?.trim() ? given.get(name) : null;
    view[name] = NUMBERS.includes(name) ? (/^\d{1,15}$/.test(text) ? Number(text) : null) : text;
  }
}

export function writeView() {
  const fragment = new URLSearchParams(Object.entries(view).filter(([, value]) => value !== null)).toString();
  history.replaceState(null, "", fragment ? `#${fragment}` : location.pathname + location.search);
}
