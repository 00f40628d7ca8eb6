// The charts. Each series has a pattern or a dash of its own, beside its colour.

const [BLUE, PALE, ORANGE, RED, GREY, INK] = ["#2f6fad", "#c4dcf2", "#e69f00", "#b3261e", "#8794a1", "#1c2733"];
const CHART_HEIGHT = 300, GANTT_ROW_HEIGHT = 30, GANTT_FRAME_HEIGHT = 110, MOST_TICKS = 13, LEAST_TICK_WIDTH = 60;
const BAR_THICKNESS = 0.75, BAR_FONT = { family: "system-ui, sans-serif", size: 11 }, BAR_PADDING = 4;
const ruler = Object.assign(element("canvas", {}).getContext("2d"), { font: `${BAR_FONT.size}px ${BAR_FONT.family}` });
const isForFingers = () => matchMedia("(pointer: coarse), (max-width: 700px)").matches;
const TOOLS = {
  responsive: true,
  displaylogo: false,
  displayModeBar: true,
  modeBarButtons: [["zoom2d", "pan2d", "zoomIn2d", "zoomOut2d", "resetScale2d"]],
};

// Plotly reads tags and entities in any text.
const asText = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const hatched = (color, shape) => ({ color, pattern: { shape, fgcolor: "#fff", bgcolor: color } });

function periodAxis(step) {
  const tickvals = plan.periods.map((_, t) => t).filter((t) => t % step === 0);
  const ticktext = tickvals.map((t) => asText(plan.periods[t]));
  return { tickvals, ticktext, automargin: true, showgrid: false, zeroline: false };
}

// Plotly needs the size of its element, so `draw` is called once that is on the page.
function chart(description, traces, layout, onZoom) {
  const box = element("div", { className: "chart", role: "figure", ariaLabel: description });
  const common = {
    height: CHART_HEIGHT,
    margin: { t: isForFingers() ? 70 : 36, r: 10, b: 40, l: 60 },
    font: { family: "system-ui, sans-serif", color: INK },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    showlegend: true,
    dragmode: isForFingers() ? false : "zoom", // A finger on a chart scrolls the page.
  };
  box.draw = async () => {
    box.draw = () => Plotly.Plots.resize(box);
    await Plotly.newPlot(box, traces, { ...common, ...layout }, TOOLS);
    if (!onZoom || !box.layout) return;
    box.on("plotly_relayout", () => onZoom(box));
    onZoom(box);
  };
  return box;
}

function drawCharts(part) {
  for (const box of part.querySelectorAll(".chart")) box.draw();
}

// Each series is [name, values by period, style]. One without values is left out.
function periodChart(description, series, barmode) {
  const traces = series.filter(([, values]) => values).map(([name, y, style]) => ({
    name, y, hoverinfo: "text", ...style,
    hovertext: y.map((value, t) => asText(`${name} in ${plan.periods[t]}: ${amount(value)}`)),
  }));
  const xaxis = periodAxis(Math.ceil(plan.periods.length / Math.min(MOST_TICKS, innerWidth / LEAST_TICK_WIDTH)));
  return chart(description, traces, { barmode, xaxis, yaxis: { rangemode: "tozero", automargin: true } });
}

const bars = (marker) => ({ type: "bar", marker });
const curve = (color, dash, shape = "linear") => ({ mode: "lines", line: { color, dash, shape, width: 2 } });

// The longest of an item's names that fits so many pixels, or else its beginning and a mark.
function fitted(item, width) {
  const fits = (text) => ruler.measureText(text).width <= width - BAR_PADDING;
  const letters = [...item.name.slice(0, 100)];
  const shortened = letters.map((_, n) => `${letters.slice(0, letters.length - 1 - n).join("")}…`);
  return [`${item.name} ${item.description ?? ""}`.trim(), item.name, ...shortened].find(fits) ?? "⋮";
}

// A row for each period, in which the line's time runs from left to right.
function ganttChart(resource, runs, periods) {
  const itemOf = (run) => plan.items[plan.routes[run.route].item];
  const nameOf = (run) => asText(`${itemOf(run).name} ${itemOf(run).description ?? ""}`.trim());
  const lots = runs.filter((run) => run.length > 0);
  const changeovers = runs.filter((run) => run.changeover !== null);
  const row = { type: "bar", orientation: "h", hoverinfo: "text", width: BAR_THICKNESS };
  const nameBars = (box) => {
    const [left, right] = box.layout.xaxis.range;
    const scale = box.querySelector(".nsewdrag").getAttribute("width") / (right - left);
    const names = lots.map((run) => {
      const begins = run.begins + (run.changeover ?? 0);
      return asText(fitted(itemOf(run), scale * (Math.min(begins + run.length, right) - Math.max(begins, left))));
    });
    Plotly.restyle(box, { text: [names] }, 0);
  };
  const traces = [
    {
      ...row, name: "Lot", marker: { color: PALE, line: { color: BLUE, width: 1 } },
      y: lots.map((run) => run.period),
      base: lots.map((run) => run.begins + (run.changeover ?? 0)),
      x: lots.map((run) => run.length),
      constraintext: "none", textfont: BAR_FONT, textposition: "inside", insidetextanchor: "middle", textangle: 0,
      hovertext: lots.map((run) =>
        `${nameOf(run)}: ${amount(plan.routes[run.route].lots[run.period])}, which takes ${amount(run.length)}`),
    },
    {
      ...row, name: "Changeover", marker: { ...hatched(INK, "/"), line: { color: INK, width: 1 } },
      y: changeovers.map((run) => run.period),
      base: changeovers.map((run) => run.begins),
      x: changeovers.map((run) => run.changeover),
      hovertext: changeovers.map((run) => `Changeover to ${nameOf(run)}: ${amount(run.changeover)}`),
    },
    {
      name: "Capacity", mode: "markers", hoverinfo: "x", x: periods.map((t) => resource.capacity[t]), y: periods,
      marker: { symbol: "line-ns", size: 18, line: { color: RED, width: 2 } },
    },
  ];
  return chart(`The lots on ${resource.name}, in their order`, traces, {
    barmode: "overlay",
    height: GANTT_FRAME_HEIGHT + GANTT_ROW_HEIGHT * (periods.length + 1),
    xaxis: { title: { text: "Time from the start of the period" }, rangemode: "tozero", automargin: true },
    yaxis: { ...periodAxis(1), range: [periods.at(-1) + 0.5, periods[0] - 0.5], fixedrange: true },
  }, nameBars);
}
