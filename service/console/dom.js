// Everything on the page is built from nodes, never from HTML, so that users' text stays text.

export const find = (selector) => document.querySelector(selector);

export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export const counted = (many, noun) => `${many.toLocaleString("en")} ${noun}${many === 1 ? "" : "s"}`;
export const inWords = (name) => name.replaceAll("_", " ");
export const remark = (label, ...text) =>
  make("li", { className: `notice ${label.toLowerCase()}` }, make("b", {}, `${label}. `), ...text);

// Wraps what a person asks for: its button rests until it ends, and its failure is shown.
export function action(work) {
  return async (event) => {
    if (event?.type === "submit") event.preventDefault();
    const button = event?.submitter ?? event?.target.closest("button");
    if (button?.ariaBusy) return;
    const trouble = find("#trouble");
    trouble.hidden = true;
    if (button) button.ariaBusy = "true";
    try {
      await work(event);
    } catch (error) {
      Object.assign(trouble, { textContent: error.message, hidden: false });
    } finally {
      if (button) button.ariaBusy = null;
    }
  };
}

export const actionButton = (label, work, className = "") =>
  make("button", { className, onclick: action(work) }, label);

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  make("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
