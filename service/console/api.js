// Calls to the public API. One that needs a key asks for it, and is then sent again.

import { find } from "./dom.js";

const KEY = "basestock-key";
let asking = null;

export class Refusal extends Error {
  constructor(problem) {
    const faults = problem.errors ?? [];
    super(faults.length ? faults.slice(0, 3).map((each) => each.detail).join(" ") : problem.detail);
    Object.assign(this, { status: problem.status, faults });
  }
}

function askForKey(reason) {
  const [dialog, input] = [find("#key-dialog"), find("#key")];
  asking ??= new Promise((resolve, reject) => {
    find("#key-reason").textContent = reason;
    input.value = dialog.returnValue = "";
    dialog.onclose = () => {
      asking = null;
      if (dialog.returnValue !== "given") return reject(new Refusal({ status: 401, detail: reason }));
      sessionStorage.setItem(KEY, input.value.trim());
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

export async function send(method, path, body) {
  for (;;) {
    const key = sessionStorage.getItem(KEY);
    const headers = key ? { Authorization: `Bearer ${key}` } : {};
    if (typeof body === "string") headers["Content-Type"] = "application/json";
    const response = await fetch(`v1/${path}`, { method, headers, body }).catch(() => {
      throw new Refusal({ status: 503, detail: "The service cannot be reached." });
    });
    if (response.ok) return response;
    const problem = await response.json().catch(() => ({
      status: response.status,
      detail: `The service answered with HTTP ${response.status}.`,
    }));
    // With a key that may only read, a better one is what helps.
    if (response.status !== 401 && !(response.status === 403 && key)) throw new Refusal(problem);
    if (key !== sessionStorage.getItem(KEY)) continue;
    await askForKey(key ? problem.detail : "Ask whoever runs the service for an API key.");
  }
}

export const call = async (...request) => (await send(...request)).json();
export const download = async (path) => (await send("GET", path)).blob();
export const networkPath = (name) => `networks/${encodeURIComponent(name)}`;
