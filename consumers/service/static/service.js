// Talking to the service. The token goes in a header, never in a URL, so events are read with fetch.

import { learn } from "./attributes.js";
import { asQuery } from "./view.js";

const SILENCE_MS = 25000;

export class Unauthorized extends Error {}

/** The service has answered, and says why it cannot give this. Asking again would not help. */
export class Refused extends Error {}

export const setToken = (token) => sessionStorage.setItem("token", token);

async function request(path, parameters, headers, signal) {
  const query = asQuery(parameters);
  const token = sessionStorage.getItem("token");
  const authorization = token ? { Authorization: `Bearer ${token.replace(/[^!-~]/g, "")}` } : {};
  const response = await fetch(`api/${path}?${query}`, { headers: { ...headers, ...authorization }, signal });
  if (response.status === 401) throw new Unauthorized();
  if (!response.ok) throw new (response.status < 500 ? Refused : Error)((await response.json()).detail);
  return response;
}

export async function ask(path, parameters = {}) {
  const response = await request(path, parameters, {}, AbortSignal.timeout(SILENCE_MS));
  return learn(await response.json());
}

/** A plain link could not send the token. */
export async function download(path, parameters, name) {
  const response = await request(path, parameters, {}, AbortSignal.timeout(SILENCE_MS));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), SILENCE_MS);
}

/** Call `notify` whenever records come after the sequence `after`, until the stream ends or is aborted. */
export async function follow(graph, after, controller, notify) {
  const headers = after ? { "Last-Event-ID": after } : {};
  const response = await request("events", { brief: true, graph }, headers, controller.signal);
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ;) {
    const timer = setTimeout(() => controller.abort(), SILENCE_MS);
    const { value, done } = await reader.read().finally(() => clearTimeout(timer));
    if (done) return;
    const events = (rest + value).split("\n\n");
    rest = events.pop();
    if (events.some((event) => event.startsWith("id:"))) notify();
  }
}
