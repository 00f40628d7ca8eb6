// Builds elements. Text goes in as text nodes only, so a name can never become markup.
"use strict";

const plan = JSON.parse(document.getElementById("data").textContent);
const ROWS_AT_FIRST = 10; // As in page.css.
const PERIODS_ON_PAPER = 10;
const usual = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const tiny = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });

const amount = (value) => (Math.abs(value) < 0.1 ? tiny : usual).format(value);
const sum = (values = []) => values.reduce((total, value) => total + value, 0);
const numberOf = (records) => new Map(records.map((record, number) => [record.name, number]));
const numbers = { item: numberOf(plan.items), resource: numberOf(plan.resources) };

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children.flat()) made.append(child ?? "");
  return made;
}

function link(kind, number) {
  return element("a", { href: `#${kind}/${number}` }, plan[`${kind}s`][number].name);
}

function linkByName(kind, name) {
  return numbers[kind].has(name) ? link(kind, numbers[kind].get(name)) : name;
}

const title = (text) => element("h2", { tabIndex: -1 }, text);
const heading = (text) => element("h3", {}, text);
const paragraph = (...parts) => element("p", {}, ...parts);

// A long table shows its first rows, and a button for the rest.
function fold(box) {
  const count = box.querySelector("tbody").rows.length;
  box.tabIndex = 0; // So that the arrow keys can scroll it.
  if (count <= ROWS_AT_FIRST || box.classList.contains("whole")) return;
  const button = element("button", { type: "button" });
  button.onclick = () => {
    const isFolded = box.classList.toggle("folded");
    button.textContent = isFolded ? `Show all ${amount(count)} rows` : "Show fewer";
    button.setAttribute("aria-expanded", !isFolded);
  };
  button.onclick();
  box.after(button);
}

// A heading that ends in # stands over numbers.
function table(headings, rows, className = "") {
  const classes = headings.map((text) => (text.endsWith("#") ? "number" : ""));
  const head = headings.map((text, column) =>
    element("th", { scope: "col", className: classes[column] }, text.replace(/#$/, "")));
  const cell = (value, column) => {
    const shown = typeof value === "number" ? amount(value) : value;
    if (column === 0) return element("th", { scope: "row" }, shown);
    return element("td", { className: classes[column] }, shown);
  };
  const body = rows.map((row) => element("tr", {}, row.map(cell)));
  const grid = element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body));
  const box = element("div", { className: `table ${className}` }, grid);
  const frame = element("div", {}, box);
  fold(box);
  return frame;
}

// Rows of [label, values by period]. Paper cannot scroll, so there a wide table is cut in pieces.
function phasedTable(rows, className = "") {
  const piece = (first, end, classes) => table(
    ["Period", ...plan.periods.slice(first, end).map((label) => `${label}#`)],
    rows.map(([label, values]) => [
      label,
      ...plan.periods.slice(first, end).map((_, t) => (values[first + t] === 0 ? "·" : values[first + t])),
    ].map((cell) => cell?.cloneNode?.(true) ?? cell)),
    `phased ${classes}`);
  if (plan.periods.length <= PERIODS_ON_PAPER) return piece(0, undefined, className);
  const frame = piece(0, undefined, `wide ${className}`);
  frame.classList.add("cut-on-paper");
  frame.pieces = () => plan.periods.flatMap((_, t) =>
    (t % PERIODS_ON_PAPER ? [] : [piece(t, t + PERIODS_ON_PAPER, "whole")]));
  return frame;
}

window.addEventListener("beforeprint", () => {
  for (const frame of document.querySelectorAll(".cut-on-paper")) {
    frame.append(element("div", { className: "paper" }, frame.pieces()));
  }
});
window.addEventListener("afterprint", () => {
  for (const pieces of document.querySelectorAll(".paper")) pieces.remove();
});
