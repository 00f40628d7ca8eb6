// The list of items, one item, and the orders that changed.
const routesOf = (item) => item.routes.map((route) => plan.routes[route]);
const none = () => plan.periods.map(() => 0);
const added = (rows) => plan.periods.map((_, t) => sum(rows.map((row) => row?.[t] ?? 0)));

// The numbers of the items whose name or description has all the words. An exact name comes first.
function matchingItems(words) {
  const tests = [
    (item) => item.name === words,
    (item) => plain(item.name) === plain(words),
    (item) => plain(item.description ?? "") === plain(words),
    (item) => plain(item.name).startsWith(plain(words)),
    (item) => hasWords(`${item.name} ${item.description ?? ""}`, words),
  ];
  const ranks = plan.items.map((item) => (words ? tests.findIndex((test) => test(item)) : 0));
  return [...ranks.keys()].filter((number) => ranks[number] >= 0).sort((a, b) => ranks[a] - ranks[b]);
}

function itemsView(words) {
  const unmet = plan.items.map(() => 0);
  for (const one of plan.unmet) unmet[one.item] += one.quantity;
  const rows = matchingItems(words).map((number) => {
    const item = plan.items[number], lots = routesOf(item).flatMap((route) => route.lots).filter(Boolean);
    const totals = [sum(item.rows.demand), sum(item.rows.needs), lots.length, sum(lots), unmet[number]];
    return [link("item", number), item.opening, ...totals];
  });
  const headings = ["Item", "Opening stock#", "Demand#", "Parents' needs#", "Lots#", "Quantity#", "Late or lost#"];
  return [
    title(words ? `Items that match “${words}”` : "Items"),
    rows.length ? table(headings, rows, "whole") : paragraph("No item has that in its name or description."),
  ];
}

// The rows with a sign add up to the stock at each period's end.
function timePhasedRows(item) {
  const { rows, old = {} } = item, stock = rows.stock ?? none();
  const term = (sign, text) => element("span", { className: `term ${sign}` }, text);
  const before = (values, first) => values && [first, ...values.slice(0, -1)];
  const starts = routesOf(item).map((route) =>
    [element("strong", {}, route.name ? `Lots to start: ${route.name}` : "Lots to start"), route.lots]);
  return [
    [term("first", "Stock at the start"), before(stock, item.opening)],
    [term("plus", "Receipts"), rows.receipts],
    [term("plus", "Lots arriving"), added([rows.arriving, rows.scrap])],
    [term("minus", "Scrap, by their yield"), rows.scrap],
    [term("minus", "Demand"), rows.demand ?? none()],
    [term("minus", "Parents' needs"), rows.needs],
    [term("minus", "Owed at the start"), before(rows.backlog, 0)],
    [term("plus", "Owed at the end"), rows.backlog],
    [term("plus", "Lost"), rows.lost],
    [term("equals", "Stock at the end"), stock],
    ["Safety stock", rows.safety],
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
  const headings = ["Item", "Due in", "Quantity#+", "Is", "Cause", "The limit", "Why"];
  return rows.length ? [heading(text), table(headings, rows)] : [];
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
    title(item.name, described(item)),
    paragraph(`Opening stock: ${amount(item.opening)}. Lead time in periods: ${leadTimes.join(", ")}.`),
    item.surplus ? paragraph(`Its lots make ${amount(item.surplus.quantity)} more than is needed. ${item.surplus.why}`) : "",
    phasedTable(timePhasedRows(item), "whole sum"),
    itemChart(item),
    ...unmetPart("Late or lost, and why", plan.unmet.filter((one) => one.item === number)),
    ...unmetPart("What it holds up", limited.filter((one) => one.item !== number)),
    billPart(number),
    ...pegsPart(number),
  ];
}

function changedOrders() {
  const when = (route, start) => start && start + (route ? `, ${route}` : "");
  const rows = plan.changedOrders.map(([item, change, oldRoute, oldStart, old, route, start, quantity, size]) =>
    [linkByName("item", item), change, size, when(oldRoute, oldStart), old, when(route, start), quantity]);
  const headings = ["Item", "Change", "Its size#", "Old start", "Old quantity#", "New start", "New quantity#"];
  return rows.length ? table(headings, rows) : paragraph("Both plans have the same orders.");
}
