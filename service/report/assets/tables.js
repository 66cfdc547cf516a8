// Sorting and filtering. Without scripts, the tables keep their order and show no controls.

const byName = new Intl.Collator("en", { numeric: true }).compare;

function sortBy(table, header) {
  const column = header.cellIndex;
  const isText = column === 0 || header.classList.contains("text");
  const ascending = header.ariaSort ? header.ariaSort === "descending" : isText;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.ariaSort = ascending ? "ascending" : "descending";

  const body = table.tBodies[0];
  const keyed = Array.from(body.rows, (row) => {
    const text = row.cells[column].textContent.trim();
    return { row, key: isText ? text : parseFloat(text.replace(/[,✗]/g, "")) };
  });
  const order = isText ? byName : (one, other) => one - other;
  // Cells without a figure stay last, in either direction.
  keyed.sort(
    (one, other) =>
      Number.isNaN(one.key) - Number.isNaN(other.key) ||
      (ascending ? 1 : -1) * order(one.key, other.key),
  );
  // Emptied first, since moving rows one by one within a long table is slow.
  body.replaceChildren();
  body.append(...keyed.map(({ row }) => row));
}

function labelled(text, control) {
  const label = document.createElement("label");
  label.append(`${text} `, control);
  return label;
}

function addFilter(table) {
  const rows = Array.from(table.tBodies[0].rows);
  const search = Object.assign(document.createElement("input"), { type: "search" });
  const kind = document.createElement("select");
  kind.append(
    new Option("all stages", ""),
    new Option("those that hold stock", "stocked"),
    new Option("those that hold none", "empty"),
    new Option("sellers", "seller"),
  );
  const count = document.createElement("output");
  const tools = Object.assign(document.createElement("p"), { className: "tools" });
  tools.append(labelled("Find", search));
  if (rows[0].dataset.is) tools.append(labelled("Show", kind));
  tools.append(count);
  table.parentElement.before(tools);

  tools.addEventListener("input", () => {
    const wanted = search.value.trim().toLowerCase();
    for (const row of rows) {
      const isNamed = row.cells[0].textContent.toLowerCase().includes(wanted);
      row.hidden = !(isNamed && (row.dataset.is ?? "").includes(kind.value));
    }
    const shown = rows.filter((row) => !row.hidden).length;
    count.value = `${shown.toLocaleString("en")} of ${rows.length.toLocaleString("en")}`;
  });
}

for (const table of document.querySelectorAll("table.sortable")) {
  for (const header of table.tHead.querySelectorAll("th")) {
    const button = document.createElement("button");
    button.append(header.textContent.trim());
    button.addEventListener("click", () => sortBy(table, header));
    header.replaceChildren(button);
  }
  if (table.id === "stage-table" || table.tBodies[0].rows.length > 12) addFilter(table);
}

// Not every browser opens a fold when a link points into it.
document.addEventListener("click", (event) => {
  const target = event.target.closest("a")?.getAttribute("href");
  const fold = target && document.getElementById(target.slice(1))?.closest("details");
  if (fold && !event.defaultPrevented) fold.open = true;
});
