// The lists of jobs and of stored networks.

import { call, networkPath } from "./api.js";
import { action, actionButton, find, inWords, make } from "./dom.js";
import { follow, isUnfinished, shortId } from "./job.js";

const PAGE = 15;
const REFRESH_MILLISECONDS = 3000;

const cell = (className, ...content) => make("td", { className }, ...content);
const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
// Not awaited, so that the button is free again while the job runs.
export const startFollowing = (id) => void action(() => follow(id))();
const jobButton = (label, id) => actionButton(label, () => startFollowing(id), "link");

export async function replan(name) {
  const options = { time_limit: find("#time-limit").valueAsNumber };
  const job = await call("POST", `${networkPath(name)}/replan`, JSON.stringify({ options }));
  startFollowing(job.id);
}

const jobCells = (job) => [
  make("th", { scope: "row" }, jobButton(shortId(job.id), job.id)),
  cell("text", inWords(job.kind)),
  cell("text", job.network ?? ""),
  cell("text", job.status),
  cell("", when(job.created_at)),
];

const networkCells = (network) => [
  make("th", { scope: "row" }, network.name),
  cell("", network.version),
  cell(
    "text",
    network.plan ? jobButton(`Plan ${network.plan}, for version ${network.plan_version}`, network.plan_job) : "none",
  ),
  cell("", actionButton("Replan", () => replan(network.name))),
];

// Returns the function that reads the list again, as far as it has been shown.
function listing(section, route, cellsOf, onChange = () => {}) {
  const [body, more] = [find(`${section} tbody`), find(`${section} .more`)];
  let [pages, latest, drawn] = [1, 0, ""];

  async function refresh() {
    const [turn, items] = [++latest, []];
    let cursor = "";
    for (let page = 0; page < pages && cursor !== null; page++) {
      const answer = await call("GET", `${route}?limit=${PAGE}${cursor && `&cursor=${cursor}`}`);
      items.push(...answer.items);
      cursor = answer.next_cursor;
    }
    if (turn !== latest) return items;
    more.hidden = cursor === null;
    // Drawing the same rows again would take the keyboard's focus away.
    const state = JSON.stringify(items, (key, value) => (key === "progress" ? undefined : value));
    if (state !== drawn) {
      const rows = items.map((item) => make("tr", {}, ...cellsOf(item)));
      body.replaceChildren(...(rows.length ? rows : [make("tr", {}, cell("text", "None yet."))]));
      onChange(items);
    }
    drawn = state;
    return items;
  }

  more.onclick = action(() => ((pages += 1), refresh()));
  return refresh;
}

function offerToCompare(jobs) {
  const select = find("#against");
  const chosen = select.value;
  const done = jobs.filter((job) => job.status === "succeeded");
  select.replaceChildren(
    new Option("no other job", ""),
    ...done.map((job) => new Option(`${shortId(job.id)}, ${inWords(job.kind)}`, job.id, false, job.id === chosen)),
  );
}

export function keepListsFresh() {
  const lists = [listing("#jobs", "jobs", jobCells, offerToCompare), listing("#stored", "networks", networkCells)];
  let timer;
  async function refresh() {
    const [jobs] = await Promise.all(lists.map((list) => list()));
    clearTimeout(timer);
    if (jobs.some(isUnfinished)) timer = setTimeout(refreshQuietly, REFRESH_MILLISECONDS);
  }
  // A stale list is no reason to replace the message about something that was asked for.
  const refreshQuietly = () => refresh().catch(() => {});
  document.addEventListener("service-changed", refreshQuietly);
  action(refresh)();
}
