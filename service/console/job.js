// The job in view: its progress, its result, and for a replan the changes to accept.

import { call, download } from "./api.js";
import { action, counted, find, inWords, make, remark, save } from "./dom.js";

const MOST_CHANGES = 1000;
const ENDINGS = { failed: "✗ It failed.", cancelled: "It was cancelled." };
let shown = null;

export const isUnfinished = (job) => ["queued", "running"].includes(job.status);
export const shortId = (id) => id.slice(0, 8);
const announceChange = () => document.dispatchEvent(new Event("service-changed"));
const say = (text) => (find("#job-status").textContent = text);

export async function follow(id) {
  const view = (shown = { id });
  find("#outcome").hidden = find("#running").hidden = true;
  find("#job-notes").replaceChildren();
  find("#job-title").textContent = `Job ${shortId(id)}`;
  say("");
  find("#job").focus();
  announceChange();

  let job = await call("GET", `jobs/${id}`);
  while (shown === view && isUnfinished(job)) {
    showProgress(job);
    job = await call("GET", `jobs/${id}?wait=1`).catch(async (error) => {
      // The job outlives a restart of the service, so keep asking.
      if (error.status < 500 && error.status !== 429) throw error;
      await new Promise((resume) => setTimeout(resume, 2000));
      return job;
    });
  }
  const result = job.status === "succeeded" && (await call("GET", `jobs/${id}/result`));
  if (shown !== view) return;
  find("#running").hidden = true;
  announceChange();
  if (result) return showResult(job, result);
  say(ENDINGS[job.status]);
  const faults = job.error?.errors?.length ? job.error.errors : job.error ? [job.error] : [];
  find("#job-notes").replaceChildren(...faults.map((fault) => remark("Fault", fault.detail)));
}

function showProgress(job) {
  const text = job.status === "queued" ? "Waiting for a worker." : "Running.";
  if (find("#job-status").textContent !== text) say(text);
  find("#running").hidden = false;
  if (job.progress) find("progress").value = job.progress;
  else find("progress").removeAttribute("value");
}

function showResult(job, result) {
  const digits =
    result.cost.value < 0.1
      ? { maximumSignificantDigits: 2 }
      : { maximumFractionDigits: result.cost.value < 1000 ? 2 : 0 };
  const cost = result.cost.value.toLocaleString("en", digits);
  const unit = `${result.currency ?? ""} per ${inWords(result.time_unit ?? "time unit")}`.trim();
  const missed = result.stages.filter((each) => each.fill_rate?.high < each.fill_rate_target);
  const verdict = missed.length ? `✗ It misses ${counted(missed.length, "target")}.` : "No target is missed.";
  say(`The plan for ${job.network ?? result.name ?? "the network"} costs ${cost} ${unit}. ${verdict}`);
  find("#job-notes").replaceChildren(...result.warnings.map((text) => remark("Warning", text)));
  find("#against").value = "";
  find("#review").hidden = !result.changes;
  if (result.changes) showChanges(result.changes);
  find("#outcome").hidden = false;
}

function showChanges(changes) {
  const more = changes.length > MOST_CHANGES ? `; the download has those past ${MOST_CHANGES}` : "";
  find("#review h3").textContent = `${counted(changes.length, "change")} to the levels in force${more}`;
  find("#review .scroll").hidden = !changes.length;
  const rows = changes.slice(0, MOST_CHANGES).map((change) =>
    make(
      "tr",
      {},
      make("th", { scope: "row" }, change.id),
      make("td", {}, change.from?.toLocaleString("en") ?? "none"),
      make("td", {}, change.to?.toLocaleString("en") ?? "gone"),
      make("td", { className: "text" }, change.reasons.map(inWords).join(", ")),
    ),
  );
  find("#review tbody").replaceChildren(...rows);
  find("#accepted").value = "";
}

function report() {
  const against = find("#against").value;
  return download(`jobs/${shown.id}/report${against && `?against=${against}`}`);
}

// A link could not carry the key. The tab opens first, or the browser would block it as a pop-up.
async function openReport() {
  const tab = window.open();
  if (!tab) throw new Error("The browser blocked the report's tab. Allow it, or save the report.");
  try {
    tab.location = URL.createObjectURL(await report());
  } catch (error) {
    tab.close();
    throw error;
  }
}

export function offerJobActions() {
  find("#cancel").onclick = action(() => call("POST", `jobs/${shown.id}/cancel`));
  find("#open-report").onclick = action(openReport);
  find("#save-report").onclick = action(async () => save(await report(), `report-${shortId(shown.id)}.html`));
  for (const button of document.querySelectorAll("[data-format]")) {
    const { format } = button.dataset;
    const route = format === "json" ? "result" : `export?format=${format}`;
    button.onclick = action(async () =>
      save(await download(`jobs/${shown.id}/${route}`), `plan-${shortId(shown.id)}.${format}`),
    );
  }
  find("#accept").onclick = action(async () => {
    const plan = await call("POST", `jobs/${shown.id}/accept`);
    find("#accepted").value = `✓ In force as plan ${plan.number}.`;
    announceChange();
  });
}
