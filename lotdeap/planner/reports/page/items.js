// The list of items, one item, and the orders that changed.

const routesOf = (item) => item.routes.map((route) => plan.routes[route]);
const none = () => plan.periods.map(() => 0);
const added = (rows) => plan.periods.map((_, t) => sum(rows.map((row) => row?.[t] ?? 0)));

function itemsView(words) {
  const wanted = words.toLowerCase().split(/\s+/);
  const unmet = plan.items.map(() => 0);
  for (const one of plan.unmet) unmet[one.item] += one.quantity;
  const rows = plan.items.flatMap((item, number) => {
    if (!wanted.every((word) => item.name.toLowerCase().includes(word))) return [];
    const lots = routesOf(item).flatMap((route) => route.lots).filter(Boolean);
    const totals = [sum(item.rows.demand), sum(item.rows.needs), lots.length, sum(lots), unmet[number]];
    return [[link("item", number), item.opening, ...totals]];
  });
  const headings = ["Item", "Opening stock#", "Demand#", "Parents' needs#", "Lots#", "Quantity#", "Late or lost#"];
  return [
    title(words ? `Items that match “${words}”` : "Items"),
    rows.length ? table(headings, rows, "whole") : paragraph("No item has that in its name."),
  ];
}

function timePhasedRows(item) {
  const { rows, old = {} } = item;
  const starts = routesOf(item).map((route) =>
    [element("strong", {}, route.name ? `Lots to start: ${route.name}` : "Lots to start"), route.lots]);
  return [
    ["Demand", rows.demand ?? none()],
    ["Parents' needs", rows.needs],
    ["Receipts", rows.receipts],
    ["Lots arriving", rows.arriving ?? none()],
    ["Stock at the end", rows.stock ?? none()],
    ["Safety stock", rows.safety],
    ["Owed at the end", rows.backlog],
    ["Lost", rows.lost],
    ...starts,
    ["Old plan: lots to start", item.old && (old.lots ?? none())],
    ["Old plan: stock", old.stock],
    ["Old plan: owed", old.backlog],
    ["Old plan: lost", old.lost],
  ].filter(([, values]) => values);
}

function itemChart(item) {
  const { rows } = item;
  return periodChart(`Needs, arrivals and stock of ${item.name}`, [
    ["Needed", added([rows.demand, rows.needs]), bars(hatched(ORANGE, "/"))],
    ["Arriving", added([rows.arriving, rows.receipts]), bars({ color: BLUE })],
    ["Stock", rows.stock ?? none(), curve(INK, "solid")],
    ["Safety stock", rows.safety, curve(GREY, "dot", "hvh")],
    ["Owed", rows.backlog, curve(RED, "dash")],
    ["Old plan's stock", item.old?.stock, curve(GREY, "dashdot")],
  ], "group");
}

function unmetPart(text, unmet) {
  const limit = (one) => one.of && linkByName(one.cause === "capacity" ? "resource" : "item", one.of);
  const rows = unmet.map((one) =>
    [link("item", one.item), one.period, one.quantity, one.kind, one.cause, limit(one), one.why]);
  const headings = ["Item", "Due in", "Quantity#", "Is", "Cause", "The limit", "Why"];
  return rows.length ? [heading(text), table(headings, rows)] : [];
}

function pegsPart(item) {
  if (!item.pegs) return [];
  const [routes, starts, users, needed, quantities] = item.pegs;
  const rows = routes.map((number, n) => {
    const route = plan.routes[number];
    const serves = plan.needs[users[n]] ?? link("item", plan.routes[users[n]].item);
    const lot = plan.periods[starts[n]] + (route.name ? `, ${route.name}` : "");
    const early = needed[n] - starts[n] - route.leadTime;
    const timing = early ? `${Math.abs(early)} ${early > 0 ? "early" : "late"}` : "on time";
    return [lot, route.lots[starts[n]], quantities[n], serves, plan.periods[needed[n]], timing];
  });
  const headings = ["Lot starts in", "Lot#", "Of which#", "Is for", "Needed in", "Periods early or late"];
  return [heading("What each lot is for"), table(headings, rows)];
}

function billPart(number) {
  const named = (route, kind, other) => [link(kind, other), route.name ? ` (${route.name})` : ""];
  const routes = routesOf(plan.items[number]);
  const parents = plan.routes.flatMap((route) => route.components
    .filter(([component]) => component === number)
    .map(([, quantity]) => [named(route, "item", route.item), quantity]));
  const components = routes.flatMap((route) =>
    route.components.map(([component, quantity]) => [named(route, "item", component), quantity]));
  const resources = routes.flatMap((route) => route.resources.map((k) => [named(route, "resource", k)]));
  const parts = [
    ["Goes into", ["Parent", "For each#"], parents],
    ["Is made of", ["Component", "For each#"], components],
    ["Is made on", ["Resource"], resources],
  ].filter(([, , rows]) => rows.length);
  return element("div", { className: "columns" },
    parts.map(([text, headings, rows]) => element("div", {}, heading(text), table(headings, rows))));
}

function itemView(number) {
  const item = plan.items[number];
  const leadTimes = routesOf(item).map((route) => route.leadTime + (route.name ? ` (${route.name})` : ""));
  const limited = plan.unmet.filter((one) => one.cause !== "capacity" && one.of === item.name);
  return [
    title(item.name),
    paragraph(`Opening stock: ${amount(item.opening)}. Lead time in periods: ${leadTimes.join(", ")}.`),
    phasedTable(timePhasedRows(item), "whole"),
    itemChart(item),
    ...unmetPart("Late or lost, and why", plan.unmet.filter((one) => one.item === number)),
    ...unmetPart("What it holds up", limited.filter((one) => one.item !== number)),
    billPart(number),
    ...pegsPart(item),
  ];
}

function changedOrders() {
  const when = (route, start) => start && start + (route ? `, ${route}` : "");
  const rows = plan.changedOrders.map(([item, change, oldRoute, oldStart, old, route, start, quantity]) =>
    [linkByName("item", item), change, when(oldRoute, oldStart), old, when(route, start), quantity]);
  const headings = ["Item", "Change", "Old start", "Old quantity#", "New start", "New quantity#"];
  return rows.length ? table(headings, rows) : paragraph("Both plans have the same orders.");
}
