// Builds elements. Text goes in as text nodes only, so a name can never become markup.
"use strict";

const plan = JSON.parse(document.getElementById("data").textContent);
const usual = new Intl.NumberFormat("en", { maximumFractionDigits: 2 });
const tiny = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 });
const amount = (value) => (Math.abs(value) < 0.1 ? tiny : usual).format(value);
const sum = (values = []) => values.reduce((total, value) => total + value, 0);
const numberOf = (records) => new Map(records.map((record, number) => [record.name, number]));
const numbers = { item: numberOf(plan.items), resource: numberOf(plan.resources) };
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase().replaceAll("ß", "ss").trim();
const hasWords = (text, words) => plain(words).split(/\s+/).every((word) => plain(text).includes(word));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children.flat(Infinity)) made.append(child ?? "");
  return made;
}

const described = ({ description }) =>
  (description ? [" ", element("span", { className: "description" }, description)] : []);

function link(kind, number) {
  const record = plan[`${kind}s`][number];
  const anchor = element("a", { href: `#${kind}/${encodeURIComponent(record.name)}` }, record.name);
  return element("span", {}, anchor, described(record));
}

function linkByName(kind, name) {
  return numbers[kind].has(name) ? link(kind, numbers[kind].get(name)) : name;
}

const title = (...parts) => element("h2", { tabIndex: -1 }, ...parts);
const heading = (text) => element("h3", {}, text);
const paragraph = (...parts) => element("p", {}, ...parts);

// A list to choose from, with the part that `partsFor(value)` gives for the choice below it.
function chooser(label, options, partsFor) {
  const list = element("select", { ariaLabel: label }, options.map(([value, text]) => element("option", { value }, text)));
  const chosen = element("div", {}, partsFor(list.value));
  list.onchange = () => {
    for (const box of chosen.querySelectorAll(".chart")) Plotly.purge(box);
    chosen.replaceChildren(...partsFor(list.value));
    drawCharts(chosen);
  };
  return element("div", {}, element("label", { className: "tools" }, label, list), chosen);
}
