// The address after # chooses the view by name, so links, bookmarks and the Back button work.
const KEPT_VIEWS = 12; // These stay as they were left: sorted, filtered and unfolded.
const search = document.getElementById("search");
const written = [...document.querySelectorAll("[data-view]")];
const drawn = new Map(), places = new Map();
let visit = null;

function decoded(text) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function partsOf(view, name) {
  if (view === "items") return itemsView(name);
  if (view === "item" && numbers.item.has(name)) return itemView(numbers.item.get(name));
  if (view === "resource" && numbers.resource.has(name)) return resourceView(numbers.resource.get(name));
  const what = Object.hasOwn(numbers, view) ? `${view} “${name}”` : `view “${view}”`;
  return [title("Not found"), paragraph(`This plan has no ${what}.`)];
}

function sectionFor(view, name) {
  const address = `${view}/${name}`;
  const section = written.find((one) => one.dataset.view === view) ?? drawn.get(address)
    ?? document.querySelector("main").appendChild(element("section", {}, partsOf(view, name)));
  drawn.delete(address);
  if (!written.includes(section)) drawn.set(address, section);
  for (const [old, oldest] of [...drawn].slice(0, -KEPT_VIEWS)) {
    for (const box of oldest.querySelectorAll(".chart")) Plotly.purge(box);
    oldest.remove();
    drawn.delete(old);
  }
  return section;
}

function show() {
  places.set(visit, window.scrollY);
  if (history.state === null) history.replaceState(Math.random(), "");
  visit = history.state;
  const [view, ...rest] = (location.hash.slice(1) || document.body.dataset.start).split("/");
  const name = decoded(rest.join("/")), shown = sectionFor(view, name);
  for (const section of document.querySelectorAll("main > section")) section.hidden = section !== shown;
  drawCharts(shown);
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = [`#${view}`, `#${view}s`].includes(tab.hash) ? "page" : null;
  }
  const onEachSheet = `${document.title}: ${shown.querySelector("h2").textContent}`;
  document.documentElement.style.setProperty("--sheet-title", `"${CSS.escape(onEachSheet)}"`);
  if (document.activeElement !== search) shown.querySelector("h2").focus({ preventScroll: true });
  window.scrollTo(0, places.get(visit) ?? 0);
}

search.addEventListener("input", () => {
  const address = `#items/${encodeURIComponent(search.value.trim().toWellFormed())}`;
  history[location.hash.startsWith("#items") ? "replaceState" : "pushState"](null, "", address);
  show();
});
search.addEventListener("keydown", (event) => {
  const [best] = event.key === "Enter" && search.value.trim() ? matchingItems(search.value.trim()) : [];
  if (best === undefined) return;
  search.blur();
  link("item", best).querySelector("a").click();
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || document.activeElement.matches("input")) return;
  event.preventDefault();
  search.select();
  search.focus();
});
window.addEventListener("hashchange", show);
history.scrollRestoration = "manual";
for (const box of document.querySelectorAll(".table")) enhance(box);
document.getElementById("changed-orders")?.append(changedOrders());
show();
