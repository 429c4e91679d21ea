// Talking to the service. The token goes in a header, never in a URL, so events are read with fetch.

import { learn } from "./dom.js";

const SILENCE_MS = 25000;

export class Unauthorized extends Error {}

/** The service has answered, and says why it cannot give this. Asking again would not help. */
export class Refused extends Error {}

export const setToken = (token) => sessionStorage.setItem("token", token);

async function request(path, parameters, headers, signal) {
  const query = new URLSearchParams(Object.entries(parameters).filter(([, value]) => value !== null));
  const token = sessionStorage.getItem("token");
  const authorization = token ? { Authorization: `Bearer ${token.replace(/[^!-~]/g, "")}` } : {};
  const response = await fetch(`api/${path}?${query}`, { headers: { ...headers, ...authorization }, signal });
  if (response.status === 401) throw new Unauthorized();
  if (!response.ok) throw new (response.status < 500 ? Refused : Error)((await response.json()).detail);
  return response;
}

export const ask = async (path, parameters = {}) => learn(await (await request(path, parameters, {}, AbortSignal.timeout(SILENCE_MS))).json());

/** A plain link could not send the token. */
export async function download(path, parameters, name) {
  const response = await request(path, parameters, {}, AbortSignal.timeout(SILENCE_MS));
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), SILENCE_MS);
}

/** Call `take` with each batch of brief records after the sequence `after`, until the stream ends or is aborted. */
export async function follow(graph, after, controller, take) {
  const response = await request("events", { brief: true, graph }, after ? { "Last-Event-ID": after } : {}, controller.signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const timer = setTimeout(() => controller.abort(), SILENCE_MS);
    const { value, done } = await reader.read().finally(() => clearTimeout(timer));
    if (done) return;
    const events = (rest + value).split("\n\n");
    rest = events.pop();
    const records = events.filter((event) => event.startsWith("id:")).map((event) => event.slice(event.indexOf("\ndata:") + 6));
    if (records.length) take(records.map((record) => JSON.parse(record)));
  }
}
