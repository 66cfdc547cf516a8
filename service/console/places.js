// Where in a JSON text a fault lies.

const TOKEN = /"(?:[^"\\]|\\.)*"|[{}[\],:]|[^\s{}[\],:"]+/g;

// The start and end of what the fault's pointer names, or else of the nearest thing around it.
// Text that is not JSON has no pointers, and its faults give a line and a column instead.
export function locate(text, { pointer, detail }) {
  if (!pointer) {
    const [, line, column] = /line (\d+),? column (\d+)/i.exec(detail) ?? [];
    if (!line) return null;
    const start = text.split("\n", line - 1).join("\n").length + (line > 1) + (column - 1);
    return [start, start + 1];
  }
  const wanted = pointer.split("/").slice(1);
  const steps = wanted.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~"));
  const path = []; // an index for each open list, and a key or null for each open object
  let [found, depth] = [null, 0];
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    const last = path.length - 1;
    if (token === "}" || token === "]") path.pop();
    else if (token === ",") path[last] = typeof path[last] === "number" ? path[last] + 1 : null;
    else if (token !== ":") {
      if (path[last] === null) path[last] = JSON.parse(token);
      if (path.length > depth && path.every((step, level) => String(step) === steps[level])) {
        [found, depth] = [[index, index + token.length], path.length];
        if (depth === steps.length) break;
      }
      if (token === "{" || token === "[") path.push(token === "[" ? 0 : null);
    }
  }
  return found;
}
