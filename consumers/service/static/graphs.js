// The field that chooses the graph, where a run has many.

import { byId, html, onSubmit, show } from "./dom.js";
import { ask } from "./service.js";
import { change, view } from "./view.js";

const MOST_SUGGESTIONS = 200;
const field = byId("graph");

async function suggest() {
  const text = field.value === view.graph ? "" : field.value;
  const { graphs } = await ask("graphs", { text, limit: MOST_SUGGESTIONS });
  show(
    byId("graph-names"),
    graphs.map((name) => html("option", { value: name })),
  );
  return graphs;
}

export async function chooseFirstGraph() {
  const [first] = await suggest();
  if (first !== undefined && view.graph === null) change({ graph: first }, { replace: true });
}

function choose() {
  if (field.value === view.graph || !field.value.trim()) return;
  change({ graph: field.value, sequence: null, since: null, page: null });
}

onSubmit("graph-form", choose);
field.addEventListener("change", choose);
for (const name of ["focus", "input"]) field.addEventListener(name, () => suggest().catch(console.warn));
