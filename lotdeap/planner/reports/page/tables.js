// Tables, which sort, filter, fold, add up and save as CSV.
const ROWS_AT_FIRST = 10, PERIODS_ON_PAPER = 10;
const collator = new Intl.Collator("en", { numeric: true, sensitivity: "base" });
const valueOf = (cell) => ("value" in cell.dataset ? Number(cell.dataset.value) : cell.textContent.trim());
const periodOf = new Map(plan.periods.map((label, t) => [label, t]));

// Numbers go by size and periods by time. Empty cells count as the smallest.
function compared(first, second) {
  if (typeof first === "number" || typeof second === "number") {
    const [a, b] = [first, second].map((value) => (typeof value === "number" ? value : -Number.MAX_VALUE));
    return Math.sign(a - b);
  }
  const [a, b] = [first, second].map((text) => periodOf.get(text) ?? periodOf.get(text.split(",")[0]));
  return a !== undefined && b !== undefined ? a - b : collator.compare(first, second);
}

function sortBy(grid, head) {
  const first = head.classList.contains("number") ? "descending" : "ascending";
  const order = { ascending: "descending", descending: "ascending" }[head.ariaSort] ?? first;
  for (const other of head.parentNode.cells) other.ariaSort = other === head ? order : null;
  const keyed = [...grid.tBodies[0].rows].map((row) => [valueOf(row.cells[head.cellIndex]), row]);
  keyed.sort(([a], [b]) => (order === "ascending" ? compared(a, b) : compared(b, a)));
  for (const [, row] of keyed) grid.tBodies[0].append(row);
}

// An apostrophe goes wherever a spreadsheet could see a formula begin, under any separator.
function csvCell(value) {
  if (typeof value === "number") return value;
  const text = value.replace(/\s+/g, " ").trim().replace(/(^|;)(?=['" ]*[=+\-@＝＋－＠])/g, "$1'");
  return `"${text.replaceAll('"', '""')}"`;
}

// An item's description gets a column of its own, so that its code stays a code.
function csvOf(grid) {
  const rows = [...grid.rows].filter((row) => !row.hidden && row.parentNode !== grid.tFoot);
  const hasDescriptions = rows.some((row) => row.cells[0].querySelector(".description"));
  const lines = rows.map((row) => {
    const [first, ...others] = [...row.cells].map((cell) => cell.cloneNode(true));
    const note = first.querySelector(".description");
    note?.remove();
    const description = row.parentNode === grid.tHead ? "Description" : note?.textContent ?? "";
    return [valueOf(first), ...(hasDescriptions ? [description] : []), ...others.map(valueOf)].map(csvCell).join(",");
  });
  return `\ufeff${lines.join("\r\n")}\r\n`;
}

function save(grid) {
  const titles = [...grid.closest("section").querySelectorAll("h2, h3")];
  const name = titles.findLast((one) => one.compareDocumentPosition(grid) & Node.DOCUMENT_POSITION_FOLLOWING);
  const href = URL.createObjectURL(new Blob([csvOf(grid)], { type: "text/csv" }));
  element("a", { href, download: `${name.textContent.slice(0, 60)}.csv` }).click();
}

function addUp(grid, rows) {
  const heads = [...grid.tHead.rows[0].cells];
  const isFiltered = rows.length < grid.tBodies[0].rows.length;
  const cells = heads.slice(1).map((head) => {
    if (!head.classList.contains("adds-up")) return element("td", {});
    const total = sum(rows.map((row) => Number(row.cells[head.cellIndex].dataset.value ?? 0)));
    const cell = element("td", { className: "number" }, amount(Number(total.toPrecision(12))));
    cell.dataset.label = head.textContent;
    return cell;
  });
  const label = element("th", { scope: "row" }, isFiltered ? "Total of the matches" : "Total");
  grid.createTFoot().replaceChildren(element("tr", {}, label, cells));
}

// A number that the edge of a scrolled table cuts would read as another, so it is not shown.
function hideCutColumns(box) {
  const [first, ...heads] = box.querySelector("thead tr").cells;
  const [left, right] = [first.getBoundingClientRect().right, box.getBoundingClientRect().left + box.clientWidth];
  const isCut = heads.map((head) => head.getBoundingClientRect())
    .map((edge) => [left, right].some((x) => edge.left < x - 1 && edge.right > x + 1));
  heads.forEach((head, n) => {
    if (isCut[n] === head.classList.contains("cut")) return;
    for (const row of box.querySelector("table").rows) row.cells[n + 1].classList.toggle("cut", isCut[n]);
  });
}

function enhance(box) {
  const grid = box.querySelector("table"), heads = [...grid.tHead.rows[0].cells];
  const filter = element("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the rows" });
  const more = element("button", { type: "button", className: "more", ariaExpanded: "false" });
  const refresh = () => {
    const all = [...grid.tBodies[0].rows], isOpen = more.ariaExpanded === "true";
    const textOf = (row) => [...row.cells].map((cell) => cell.textContent).join(" ");
    for (const row of all) row.hidden = Boolean(filter.value) && !hasWords(textOf(row), filter.value);
    const rows = all.filter((row) => !row.hidden);
    more.hidden = rows.length <= ROWS_AT_FIRST || box.classList.contains("whole");
    more.textContent = isOpen ? "Show fewer" : `Show all ${amount(rows.length)} rows`;
    rows.forEach((row, n) => row.classList.toggle("folded", n >= ROWS_AT_FIRST && !isOpen && !more.hidden));
    if (grid.tHead.querySelector(".adds-up")) addUp(grid, rows);
  };
  for (const head of box.classList.contains("sum") ? [] : heads) {
    const onclick = () => { sortBy(grid, head); refresh(); };
    head.append(element("button", { type: "button", title: "Sort", onclick }, [...head.childNodes]));
  }
  for (const row of box.classList.contains("phased") ? [] : grid.tBodies[0].rows) {
    heads.forEach((head, n) => { row.cells[n].dataset.label = head.textContent; });
  }
  filter.oninput = refresh;
  more.onclick = () => { more.ariaExpanded = String(more.ariaExpanded === "false"); refresh(); };
  const saving = element("button", { type: "button", onclick: () => save(grid) }, "Save as CSV");
  box.before(element("div", { className: "tools" }, filter, saving));
  box.after(more);
  refresh();
  if (box.classList.contains("phased")) {
    box.tabIndex = 0; // So that the arrow keys can scroll it.
    box.onscroll = () => hideCutColumns(box);
    new ResizeObserver(box.onscroll).observe(box);
  }
}

// A heading that ends in # stands over numbers, and one that ends in #+ over numbers that add up.
function table(headings, rows, className = "") {
  const classes = headings.map((text) => ({ "#": "number", "#+": "number adds-up" })[text.match(/#\+?$/)?.[0]] ?? "");
  const head = headings.map((text, column) =>
    element("th", { scope: "col", className: classes[column] }, text.replace(/#\+?$/, "")));
  const cell = (value, column) => {
    if (column === 0) return element("th", { scope: "row" }, value);
    if (typeof value !== "number") return element("td", { className: classes[column] }, value);
    const made = element("td", { className: "number" }, value === 0 && className.includes("phased") ? "·" : amount(value));
    made.dataset.value = value;
    return made;
  };
  const body = rows.map((row) => element("tr", {}, row.map(cell)));
  const grid = element("table", {}, element("thead", {}, element("tr", {}, head)), element("tbody", {}, body));
  const box = element("div", { className: `table ${className}` }, grid);
  const frame = element("div", {}, box);
  enhance(box);
  return frame;
}

// Rows of [label, values by period]. Paper cannot scroll, so there a wide table is cut in pieces.
function phasedTable(rows, className = "") {
  const mark = className.includes("sum") ? "#" : "#+";
  const piece = (first, end, classes) => table(
    ["Period", ...plan.periods.slice(first, end).map((label) => label + mark)],
    rows.map(([label, values]) => [label, ...plan.periods.slice(first, end).map((_, t) => values[first + t])]
      .map((cell) => cell?.cloneNode?.(true) ?? cell)),
    `phased ${classes}`);
  if (plan.periods.length <= PERIODS_ON_PAPER) return piece(0, undefined, className);
  const frame = piece(0, undefined, `wide ${className}`);
  frame.classList.add("cut-on-paper");
  frame.pieces = () => plan.periods.flatMap((_, t) =>
    (t % PERIODS_ON_PAPER ? [] : [piece(t, t + PERIODS_ON_PAPER, `whole ${className}`)]));
  return frame;
}

window.addEventListener("beforeprint", () => {
  for (const frame of document.querySelectorAll("section:not([hidden]) .cut-on-paper")) {
    frame.append(element("div", { className: "paper" }, frame.pieces()));
  }
});
window.addEventListener("afterprint", () => {
  for (const pieces of document.querySelectorAll(".paper")) pieces.remove();
});
