// The network in hand: from an example, a file or the editor, checked whenever it changes.

import { Refusal, call, download } from "./api.js";
import { action, actionButton, counted, find, remark, save } from "./dom.js";
import { locate } from "./places.js";

const MOST_FAULTS = 100;
const LINE_HEIGHT = 18;
const editor = find("#text");
let findings = [];
let latest = 0; // An answer about an earlier input is dropped.

export const networkText = () => editor.value;

function showPlace(fault) {
  const place = locate(editor.value, fault) ?? [0, 0];
  find("#editor").open = true;
  // A browser scrolls to the caret when it gives focus, but not to a selection.
  editor.setSelectionRange(place[0], place[0]);
  editor.focus();
  editor.setSelectionRange(...place);
  editor.scrollTop = LINE_HEIGHT * (editor.value.slice(0, place[0]).split("\n").length - 4);
}

function show(verdict, className, remarks) {
  Object.assign(find("#verdict"), { textContent: verdict, className });
  find("#faults").replaceChildren(...remarks);
}

// Throws again whatever is not a list of faults.
export function showFaults(error) {
  if (!(error instanceof Refusal && error.faults.length)) throw error;
  const remarks = error.faults.slice(0, MOST_FAULTS).map(({ pointer, detail }) => {
    const fault = { pointer: pointer.replace(/^\/network/, ""), detail };
    const isInText = editor.value && !/^\/options/.test(pointer);
    const link = isInText ? [" ", actionButton("Show where", () => showPlace(fault), "link")] : [];
    return remark("Fault", detail, ...link);
  });
  const more = error.faults.length > MOST_FAULTS ? `; here are the first ${MOST_FAULTS}` : "";
  show(`✗ ${counted(error.faults.length, "fault")}${more}`, "missed", remarks);
}

export async function check() {
  const turn = ++latest;
  try {
    const summary = await call("POST", "networks/validate", editor.value);
    if (turn !== latest) return true;
    const counts = ["stage", "link", "seller"].map((noun) => counted(summary[`${noun}s`], noun));
    const found = (level, label) =>
      findings.filter((each) => each.level === level).map((each) => remark(label, each.detail));
    show(`✓ ${summary.name ?? "The network"}: ${counts.join(", ")}`, "met", [
      ...summary.warnings.map((warning) => remark("Warning", warning)),
      ...found("warning", "Warning"),
      ...found("note", "Note"),
    ]);
    find("#name").defaultValue = summary.name ?? "";
    return true;
  } catch (error) {
    if (turn === latest) showFaults(error);
    return false;
  }
}

// Reads a network's text and findings, in place of the one in hand.
async function take(read) {
  const turn = ++latest;
  [editor.value, findings] = ["", []];
  show("Reading…", "", []);
  try {
    const taken = await read();
    if (turn !== latest) return;
    [editor.value, findings] = taken;
  } catch (error) {
    show("", "", []);
    return showFaults(error);
  }
  await check();
}

// JSON in UTF-8 goes to the editor as it is, faults and all. The service reads everything else.
async function readFiles(files) {
  if (files.length === 1) {
    const text = await files[0].text();
    if (/^\s*\{/.test(text) && !/[\ufffd\0]/.test(text)) return [text, []];
  }
  const form = new FormData();
  for (const file of files) form.append("files", file);
  const options = [...new FormData(find("#table-options"))].filter(([, value]) => value);
  const imported = await call("POST", `tables/import?${new URLSearchParams(options)}`, form);
  return [JSON.stringify(imported.network, null, 1), imported.findings];
}

export function offerNetworks() {
  const [example, picker, options] = ["#example", "#files", "#table-options"].map(find);
  const upload = action(async () => {
    if (!picker.files.length) return;
    example.value = "";
    await take(() => readFiles([...picker.files]));
  });
  picker.onchange = options.onchange = options.onsubmit = upload;
  // Or a file that has been mended could not be chosen a second time.
  picker.onclick = () => void (picker.value = "");
  example.onchange = action(async () => {
    if (!example.value) return;
    picker.value = "";
    await take(async () => [await (await fetch(`console/examples/${example.value}.json`)).text(), []]);
  });
  let typing;
  editor.oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(action(() => check()), 600);
  };
  find("#template").onclick = action(async () => save(await download("tables/template"), "template.xlsx"));
}
