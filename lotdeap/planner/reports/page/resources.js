// One resource, and its sequence if it is a line.
function worthOf(number) {
  const worth = plan.worth[number];
  if (!worth) return "";
  if (worth.saving === null) {
    return paragraph("What more capacity would save is not worked out. To see it, solve again with this plan as ",
      element("code", {}, "--start"), ", and add ", element("code", {}, worth.flag), ".");
  }
  const where = worth.periods.length ? `, and ${amount(worth.extra)} of it is used, in period ${worth.periods.join(", ")}` : "";
  return paragraph(
    "10% more capacity saves ", element("strong", {}, amount(worth.saving)), `${where} `,
    element("span", { className: "quiet" }, `(${worth.method})`), ".");
}

function sequenceParts(resource, allRuns, choice) {
  const periods = choice === "" ? plan.periods.map((_, t) => t) : [Number(choice)];
  const runs = allRuns.filter((run) => periods.includes(run.period));
  const rows = runs.map((run) => {
    const route = plan.routes[run.route];
    const changeover = run.changeover ?? "already set up";
    return [plan.periods[run.period], link("item", route.item), route.lots[run.period], run.begins, changeover, run.length];
  });
  const headings = ["Period", "Item", "Quantity#", "Begins at#", "Changeover#+", "Run time#+"];
  if (!runs.length) return [element("p", { className: "one-period" }, `Nothing runs in ${plan.periods[choice]}.`)];
  return [ganttChart(resource, runs, periods), table(headings, rows, choice === "" ? "" : "whole one-period")];
}

function sequencePart(resource) {
  const runs = resource.runs.map(([period, route, begins, changeover, length]) =>
    ({ period, route, begins, changeover, length }));
  if (!runs.length) return "";
  const options = [["", "All periods"], ...plan.periods.map((label, t) => [t, label])];
  return element("div", { className: "sequence" },
    heading("The order of the lots"),
    element("p", { className: "hint" }, "Zoom in to read a shortened name. Choose a period to see it, or to print it, alone."),
    chooser("Period", options, (choice) => sequenceParts(resource, runs, choice)));
}

function resourceView(number) {
  const resource = plan.resources[number];
  const { load, capacity, overtime, overload, oldLoad, familySetups } = resource;
  const someOf = (values) => (values.some(Boolean) ? values : undefined);
  const used = load.map((value, t) => {
    const share = capacity[t] ? `${Math.round((100 * value) / capacity[t])}%` : "";
    if (overload[t]) return element("strong", {}, `${share} overloaded`);
    return resource.full.includes(t) ? element("strong", {}, `${share} full`) : share;
  });
  const totals = [
    ["Capacity", capacity], ["Load", load], ["Overtime", someOf(overtime)], ["Overload", someOf(overload)],
    ["Used", used], ["Old plan: load", oldLoad],
  ];
  const items = resource.items.map(([item, values]) => [link("item", item), values]);
  if (someOf(familySetups)) items.unshift(["Setups of families", familySetups]);
  return [
    title(resource.name),
    resource.over ? paragraph(`This is a cap: each load is the sum ${resource.over}.`) : "",
    worthOf(number),
    periodChart(`Load and capacity of ${resource.name}`, [
      ["Load", load.map((value, t) => value - overtime[t] - overload[t]), bars({ color: BLUE })],
      ["Overtime", someOf(overtime), bars(hatched(ORANGE, "/"))],
      ["Overload", someOf(overload), bars(hatched(RED, "x"))],
      ["Capacity", capacity, curve(INK, "solid", "hvh")],
      ["Old plan's load", oldLoad, curve(RED, "dash", "hvh")],
    ], "stack"),
    phasedTable(totals.filter(([, values]) => values), "whole sum"),
    sequencePart(resource),
    ...(items.length ? [heading("Load by item"), phasedTable(items)] : []),
    ...unmetPart("What it holds up", plan.unmet.filter((one) => one.cause === "capacity" && one.of === resource.name)),
  ];
}
