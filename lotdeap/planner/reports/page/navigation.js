// The address after # chooses the view, so links and the browser's Back button work.

const search = document.getElementById("search");
const drawn = document.querySelector('[data-view="drawn"]');
const sections = [...document.querySelectorAll("[data-view]")];

function partsOf(view, number) {
  if (view === "items") return itemsView(search.value.trim());
  if (view === "item" && plan.items[number]) return itemView(number);
  if (view === "resource" && plan.resources[number]) return resourceView(number);
  return null;
}

function show() {
  const [view, number] = (location.hash.slice(1) || document.body.dataset.start).split("/");
  const parts = partsOf(view, Number(number));
  const shown = parts ? drawn : (sections.find((one) => one.dataset.view === view) ?? sections[0]);
  for (const box of drawn.querySelectorAll(".chart")) Plotly.purge(box);
  drawn.replaceChildren(...(parts ?? []));
  for (const section of sections) section.hidden = section !== shown;
  for (const box of drawn.querySelectorAll(".chart")) box.draw();
  for (const tab of document.querySelectorAll("nav a")) {
    tab.ariaCurrent = [`#${view}`, `#${view}s`].includes(tab.hash) ? "page" : null;
  }
  if (document.activeElement !== search) shown.querySelector("h2").focus();
  window.scrollTo(0, 0);
}

search.addEventListener("input", () => {
  if (location.hash === "#items") show();
  else location.hash = "#items";
});
search.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || location.hash !== "#items") return;
  search.blur();
  drawn.querySelector("tbody a")?.click();
});
document.addEventListener("keydown", (event) => {
  if (event.key !== "/" || document.activeElement === search) return;
  event.preventDefault();
  search.select();
  search.focus();
});
window.addEventListener("hashchange", show);

for (const box of document.querySelectorAll(".table")) fold(box);
document.getElementById("changed-orders")?.append(changedOrders());
show();
