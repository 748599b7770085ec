// What all of report.html shares: the view that the address holds, saving files, and tables that
// fit the screen.
"use strict";

const byId = (id) => document.getElementById(id);
const pageData = JSON.parse(byId("data").textContent);

function addElement(parent, tag, text = "", className = "") {
  const child = parent.appendChild(document.createElement(tag));
  child.textContent = text;
  if (className) child.className = className;
  return child;
}

function saveFile(name, address) {
  const link = document.createElement("a");
  link.download = name;
  link.href = address;
  link.click();
}

// The view

// The address is the only state, as in #cost=seconds&cell=n%3D5. A control changes the address, and
// each section then draws itself from it. So Back, Reload and a copied link all show the same.
const view = {
  sections: [],

  get: (key) => new URLSearchParams(location.hash.slice(1)).get(key),

  // A value of null takes its key out. A `small` change, such as a zoom, is no step for Back.
  set(changes, { small = false } = {}) {
    const entries = new URLSearchParams(location.hash.slice(1));
    for (const [key, value] of Object.entries(changes)) {
      if (value === null) entries.delete(key);
      else entries.set(key, value);
    }
    history[small ? "replaceState" : "pushState"](null, "", `#${entries}`);
    view.draw();
  },

  draw: () => view.sections.forEach((draw) => draw()),

  addSection(draw) {
    view.sections.push(draw);
    draw();
  },
};
addEventListener("popstate", view.draw);

// Fill a menu whose id is its key in the address. `resets` are the keys that a choice takes out.
// The function that is returned shows the address's choice in the menu, and gives its position.
function addMenu(id, names, { first = names[0], resets = [], labels = names } = {}) {
  const menu = byId(id);
  labels.forEach((label, position) => menu.add(new Option(label, position)));
  menu.addEventListener("change", () => {
    const changes = Object.fromEntries(resets.map((key) => [key, null]));
    view.set({ ...changes, [id]: names[menu.selectedIndex] });
  });
  return () => {
    const chosen = names.indexOf(view.get(id));
    menu.selectedIndex = chosen < 0 ? names.indexOf(first) : chosen;
    return menu.selectedIndex;
  };
}

// Following such a link would put the section's name in place of the view.
for (const link of document.querySelectorAll("nav a")) {
  link.addEventListener("click", (event) => {
    event.preventDefault();
    byId(link.hash.slice(1)).scrollIntoView();
  });
}

for (const button of document.querySelectorAll("[data-image]")) {
  const image = button.parentElement.previousElementSibling.querySelector("img");
  button.addEventListener("click", () => saveFile(button.dataset.image, image.src));
}

// Tables

// A table that is too wide becomes several, which repeat the columns that name a row.
const wholeTables = new WeakMap();

function fitTable(frame) {
  if (!wholeTables.has(frame)) wholeTables.set(frame, frame.firstElementChild);
  const table = wholeTables.get(frame);
  frame.replaceChildren(table);
  const room = frame.clientWidth;
  if (room === 0 || table.offsetWidth <= room) return;

  const widths = [...table.tHead.lastElementChild.cells].map((cell) => cell.offsetWidth);
  const keys = [...widths.keys()].slice(0, Number(table.dataset.keys));
  const widthOf = (columns) => columns.reduce((sum, column) => sum + widths[column], 0);
  // Long names may wrap, so that they leave half the width to the numbers.
  const roomForNumbers = room - Math.min(widthOf(keys), room / 2);
  const panels = [[]];
  for (const group of columnGroups(table).slice(keys.length)) {
    const blocks = widthOf(group) <= roomForNumbers ? [group] : group.map((column) => [column]);
    for (const block of blocks) {
      const last = panels.at(-1);
      if (last.length > 0 && widthOf([...last, ...block]) > roomForNumbers) panels.push(block);
      else last.push(...block);
    }
  }
  frame.replaceChildren(...panels.map((columns) => withOnly(table, [...keys, ...columns])));
  [...frame.children].slice(1).forEach((panel) => panel.deleteCaption());
  for (const panel of frame.children) {
    if (panel.offsetWidth > room) panel.classList.add("squeezed");
  }
}

// The positions of the columns under each cell of the first row.
function columnGroups(table) {
  let next = 0;
  return [...table.rows[0].cells].map((cell) => Array.from({ length: cell.colSpan }, () => next++));
}

function withOnly(table, columns) {
  const copy = table.cloneNode(true);
  for (const row of copy.rows) {
    let first = 0;
    for (const cell of [...row.cells]) {
      const end = first + cell.colSpan;
      const kept = columns.filter((column) => first <= column && column < end).length;
      first = end;
      if (kept === 0) cell.remove();
      else cell.colSpan = kept;
    }
  }
  return copy;
}

const fitTables = (within) => within.querySelectorAll(".table").forEach(fitTable);
let fittedWidth = innerWidth;
addEventListener("resize", () => {
  if (innerWidth !== fittedWidth) fitTables(document);
  fittedWidth = innerWidth;
});
document.addEventListener("toggle", (event) => fitTables(event.target), true);
fitTables(document);
