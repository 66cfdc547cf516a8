// In a network too large to draw whole: one stage and all that supplies it.

const BOX = { height: 22, gap: 36, down: 28, margin: 12, letter: 7.2, mostLetters: 28 };

function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const levelOf = (data, stage) => data.levels[stage].toLocaleString("en");

// The stage and its suppliers in columns, by the most links that lead from each to it.
function columnsAbove(data, chosen) {
  const found = new Set([chosen]);
  for (const stage of found) for (const supplier of data.suppliers[stage]) found.add(supplier);
  const steps = new Map([[chosen, 0]]);
  const columns = [];
  for (const stage of [...found].sort((one, other) => data.layers[other] - data.layers[one])) {
    const own = steps.get(stage);
    (columns[own] ??= []).push(stage);
    for (const each of data.suppliers[stage]) steps.set(each, Math.max(steps.get(each) ?? 0, own + 1));
  }
  return columns;
}

// Each supplier stands in the order of its customers' mean row, and among equals the dearest first.
function placeSuppliers(data, chosen) {
  const columns = columnsAbove(data, chosen);
  const letters = (stage) => data.names[stage].length + levelOf(data, stage).length + 1;
  const widths = columns.map(
    (column) => 14 + BOX.letter * Math.min(Math.max(...column.map(letters)), BOX.mostLetters),
  );
  const places = new Map();
  const pulls = new Map(columns.flat().map((stage) => [stage, []]));
  const pull = (stage) => pulls.get(stage).reduce((sum, row) => sum + row, 0) / pulls.get(stage).length;
  let x = widths.reduce((sum, width) => sum + width + BOX.gap, BOX.margin);
  columns.forEach((column, index) => {
    x -= widths[index] + BOX.gap;
    column.sort((one, other) => pull(one) - pull(other) || one - other);
    column.forEach((stage, row) => {
      places.set(stage, { x, y: BOX.margin + row * BOX.down, width: widths[index], links: [] });
      for (const supplier of data.suppliers[stage]) pulls.get(supplier).push(row);
    });
  });
  return places;
}

function drawLink(from, to) {
  const [x, y, endY] = [from.x + from.width, from.y + BOX.height / 2, to.y + BOX.height / 2];
  const middle = (x + to.x) / 2;
  const d = `M${x} ${y}C${middle} ${y} ${middle} ${endY} ${to.x} ${endY}`;
  const link = shape("path", { class: "link", d });
  from.links.push(link);
  to.links.push(link);
  return link;
}

function drawStage(data, stage, place, isChosen) {
  const [name, figure] = [data.names[stage], levelOf(data, stage)];
  const room = Math.max(BOX.mostLetters - figure.length - 1, 12);
  const label = name.length > room ? `${name.slice(0, room - 9)}…${name.slice(-8)}` : name;
  const box = shape(
    "a",
    {
      href: `#s${stage}`,
      class: `${data.stocked[stage] ? "" : "empty"} ${isChosen ? "chosen" : ""}`,
      transform: `translate(${place.x} ${place.y})`,
    },
    shape("title", {}, name),
    shape("rect", { class: "box", width: place.width, height: BOX.height, rx: 4 }),
    shape("svg", { width: place.width - 8 - BOX.letter * figure.length }, shape("text", { x: 6, y: 15 }, label)),
    shape("text", { class: "end faint", x: place.width - 6, y: 15 }, figure),
  );
  const light = (on) => () => place.links.forEach((link) => link.classList.toggle("lit", on));
  for (const type of ["pointerenter", "focus"]) box.addEventListener(type, light(true));
  for (const type of ["pointerleave", "blur"]) box.addEventListener(type, light(false));
  return box;
}

function offerFocus(panel, data) {
  const [search, summary, drawing] = ["input", "output", "svg"].map((s) => panel.querySelector(s));

  function show(chosen) {
    const places = placeSuppliers(data, chosen);
    const [links, boxes] = [shape("g", {}), shape("g", {})];
    let [width, height] = [0, 0];
    for (const [stage, place] of places) {
      for (const from of data.suppliers[stage]) links.append(drawLink(places.get(from), place));
      boxes.append(drawStage(data, stage, place, stage === chosen));
      width = Math.max(width, place.x + place.width + BOX.margin);
      height = Math.max(height, place.y + BOX.height + BOX.margin);
    }
    drawing.replaceChildren(links, boxes);
    drawing.setAttribute("width", width);
    drawing.setAttribute("height", height);
    drawing.parentElement.scrollTo(0, 0);
    const above = [...places.keys()].filter((stage) => stage !== chosen);
    const stocked = above.filter((stage) => data.stocked[stage]).length;
    summary.value = `${data.names[chosen]}. Stages upstream: ${above.length}, with stock: ${stocked}.`;
  }

  search.addEventListener("input", () => {
    const wanted = search.value.trim().toLowerCase();
    const names = data.names.map((name) => name.trim().toLowerCase());
    const exact = names.indexOf(wanted);
    const stage = exact >= 0 ? exact : names.findIndex((name) => name.includes(wanted));
    if (stage < 0) summary.value = "No stage has that in its name.";
    else show(wanted ? stage : data.first);
  });
  document.querySelector(".layers").addEventListener("click", (event) => {
    const mark = event.target.closest(".dots a");
    if (!mark) return;
    event.preventDefault();
    const stage = Number(mark.getAttribute("href").slice(2));
    search.value = data.names[stage];
    show(stage);
    panel.scrollIntoView({ block: "nearest" });
  });
  panel.querySelector("datalist").append(...data.names.map((name) => new Option("", name)));
  panel.hidden = false;
  show(data.first);
}

const focusData = document.getElementById("focus-data");
if (focusData) offerFocus(document.getElementById("focus"), JSON.parse(focusData.textContent));
