// One resource, and its sequence if it is a line.

function worthOf(number) {
  const worth = plan.worth[number];
  if (!worth) return "";
  const where = worth.periods.length ? `, and ${amount(worth.extra)} of it is used, in period ${worth.periods.join(", ")}` : "";
  return paragraph(
    "10% more capacity saves ", element("strong", {}, amount(worth.saving)), `${where} `,
    element("span", { className: "quiet" }, `(${worth.method})`), ".");
}

function sequencePart(resource) {
  const runs = resource.runs.map(([period, route, begins, changeover, length]) =>
    ({ period, route, begins, changeover, length }));
  if (!runs.length) return [];
  const rows = runs.map((run) => {
    const route = plan.routes[run.route];
    const changeover = run.changeover ?? "already set up";
    return [plan.periods[run.period], link("item", route.item), route.lots[run.period], run.begins, changeover, run.length];
  });
  return [
    heading("The order of the lots"),
    paragraph("Drag across the chart to zoom in, and click twice to zoom out."),
    ganttChart(resource, runs),
    table(["Period", "Item", "Quantity#", "Begins at#", "Changeover#", "Run time#"], rows),
  ];
}

function resourceView(number) {
  const resource = plan.resources[number];
  const { load, capacity, overtime, oldLoad, familySetups } = resource;
  const someOf = (values) => (values.some(Boolean) ? values : undefined);
  const used = load.map((value, t) => {
    const share = capacity[t] ? `${Math.round((100 * value) / capacity[t])}%` : "";
    return resource.full.includes(t) ? element("strong", {}, `${share} full`) : share;
  });
  const totals = [["Capacity", capacity], ["Load", load], ["Overtime", someOf(overtime)], ["Used", used], ["Old plan: load", oldLoad]];
  const items = resource.items.map(([item, values]) => [link("item", item), values]);
  if (someOf(familySetups)) items.unshift(["Setups of families", familySetups]);
  return [
    title(resource.name),
    resource.over ? paragraph(`This is a cap: each load is the sum ${resource.over}.`) : "",
    worthOf(number),
    periodChart(`Load and capacity of ${resource.name}`, [
      ["Load", load.map((value, t) => value - overtime[t]), bars({ color: BLUE })],
      ["Above capacity", someOf(overtime), bars(hatched(ORANGE, "/"))],
      ["Capacity", capacity, curve(INK, "solid", "hvh")],
      ["Old plan's load", oldLoad, curve(RED, "dash", "hvh")],
    ], "stack"),
    phasedTable(totals.filter(([, values]) => values), "whole"),
    ...(items.length ? [heading("Load by item"), phasedTable(items)] : []),
    ...unmetPart("What it holds up", plan.unmet.filter((one) => one.cause === "capacity" && one.of === resource.name)),
    ...sequencePart(resource),
  ];
}
