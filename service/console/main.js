import { call, networkPath } from "./api.js";
import { action, find } from "./dom.js";
import { offerJobActions } from "./job.js";
import { keepListsFresh, replan, startFollowing } from "./lists.js";
import { check, networkText, offerNetworks, showFaults } from "./network.js";

async function run() {
  const [kind, text] = [find("#kind").value, networkText()];
  if (!text.trim()) throw new Error("Pick an example or upload a network first.");
  if (!(await check())) return;
  try {
    if (kind === "replan") {
      const name = find("#name").value;
      await call("PUT", networkPath(name), text);
      return await replan(name);
    }
    const options = JSON.stringify({ time_limit: find("#time-limit").valueAsNumber });
    // The text goes as it was typed: parsing it here would round long numbers.
    const job = await call("POST", "jobs", `{"kind":"${kind}","options":${options},"network":${text}}`);
    startFollowing(job.id);
  } catch (error) {
    showFaults(error);
  }
}

function askForNameIfStoring() {
  find("#naming").hidden = find("#name").disabled = find("#kind").value !== "replan";
}

find("#run").onsubmit = action(run);
find("#kind").onchange = askForNameIfStoring;
askForNameIfStoring();
offerNetworks();
offerJobActions();
keepListsFresh();
