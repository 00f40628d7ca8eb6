// What each lot of an item is for: the next need, and the end demand with the way to it.
const MOST_WAYS = 2000;
const lotKey = (route, start) => `${route}/${start}`;
const lotName = (route, start) => plan.periods[start] + (plan.routes[route].name ? `, ${plan.routes[route].name}` : "");

// Each peg gets its stretch `from` `to` of its own lot, and `begins` `ends` of its parent's, as shares.
function pegsOf(number) {
  const item = plan.items[number];
  if (item.pegList) return item.pegList;
  const [routes = [], starts, users, needed, quantities] = item.pegs ?? [];
  const pegs = routes.map((route, n) => ({ route, start: starts[n], user: users[n], needed: needed[n], quantity: quantities[n] }));
  item.pegsByLot = Map.groupBy(pegs, (peg) => lotKey(peg.route, peg.start));
  for (const ofLot of item.pegsByLot.values()) {
    const whole = sum(ofLot.map((peg) => peg.quantity));
    ofLot.forEach((peg, n) => {
      peg.from = ofLot[n - 1]?.to ?? 0;
      peg.to = peg.from + peg.quantity / whole;
    });
  }
  const forParents = Map.groupBy(pegs.filter((peg) => peg.user >= 0), (peg) => lotKey(peg.user, peg.needed));
  for (const ofParent of forParents.values()) {
    const parent = plan.routes[ofParent[0].user];
    const taken = parent.lots[ofParent[0].needed] * parent.components.find(([part]) => part === number)[1];
    let ends = 1; // What was in stock before has served the first part of the parent's lot.
    for (const peg of ofParent.toReversed()) {
      Object.assign(peg, { ends, begins: Math.max(ends - peg.quantity / taken, 0) });
      ends = peg.begins;
    }
  }
  return (item.pegList = pegs);
}

// The ends of the part of a peg between two shares of it, which stands for so much of the first lot.
function* endsOf(peg, low, high, quantity, way) {
  if (peg.user < 0) {
    yield { peg, quantity, way };
    return;
  }
  const parent = plan.routes[peg.user].item;
  const [begins, ends] = [low, high].map((share) => peg.begins + share * (peg.ends - peg.begins));
  pegsOf(parent);
  for (const next of plan.items[parent].pegsByLot.get(lotKey(peg.user, peg.needed)) ?? []) {
    const [from, to] = [Math.max(begins, next.from), Math.min(ends, next.to)];
    if (to - from <= (ends - begins) * 1e-3 || !(ends > begins)) continue; // The page's numbers are rounded.
    const shares = [from, to].map((share) => (share - next.from) / (next.to - next.from));
    yield* endsOf(next, ...shares, (quantity * (to - from)) / (ends - begins), [...way, next]);
  }
}

function endDemandParts(pegs) {
  const rows = [];
  const step = (peg, n) => [n ? " → " : "", link("item", plan.routes[peg.route].item), ` in ${plan.periods[peg.start]}`];
  for (const first of pegs) {
    for (const { peg, quantity, way } of endsOf(first, 0, 1, first.quantity, [])) {
      if (rows.length === MOST_WAYS) break;
      const end = link("item", plan.routes[peg.route].item);
      rows.push([lotName(first.route, first.start), quantity, plan.needs[peg.user], end, plan.periods[peg.needed], way.map(step)]);
    }
  }
  const more = rows.length === MOST_WAYS ? [paragraph(`These are the first ${amount(MOST_WAYS)} ways. Choose a lot to see its own.`)] : [];
  return [table(["Lot starts in", "Of which#+", "Ends as", "Of", "Due in", "By way of the lots of"], rows), ...more];
}

function pegsPart(number) {
  const pegs = pegsOf(number), { pegsByLot } = plan.items[number];
  if (!pegs.length) return [];
  const rows = pegs.map(({ route, start, user, needed, quantity }) => {
    const early = needed - start - plan.routes[route].leadTime;
    let timing = early ? `${Math.abs(early)} ${early > 0 ? "early" : "late"}` : "on time";
    if (plan.needs[user] === "left over") timing = "never needed";
    const serves = plan.needs[user] ?? link("item", plan.routes[user].item);
    return [lotName(route, start), plan.routes[route].lots[start], quantity, serves, plan.periods[needed], timing];
  });
  const headings = ["Lot starts in", "Lot#", "Of which#+", "Is for", "Needed in", "Periods early or late"];
  const parts = [heading("What each lot is for"), table(headings, rows)];
  if (pegs.every((peg) => peg.user < 0)) return parts;
  const lots = [...pegsByLot].map(([key, [peg]]) => [key, lotName(peg.route, peg.start)]);
  const ofLot = (key) => endDemandParts(pegsByLot.get(key) ?? pegs);
  return [...parts, heading("The end demand, and the way to it"), chooser("Lot", [["", "All lots"], ...lots], ofLot)];
}
