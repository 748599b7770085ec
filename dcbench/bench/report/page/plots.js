// One interactive plot: its axes, its zoom, which the address holds, and its files.
"use strict";

const zoomKey = (id) => `${id}-zoom`;

// Plotly reads tags and entities in any text that it is given.
function literal(text) {
  return text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
}

// An axis is { title, isLog, low, high, format }. It is given all that Plotly would work out,
// because Plotly remembers the first range that it saw, and may leave a short one without numbers.
function plotlyAxis({ title, isLog, low, high, format }, zoom) {
  const range = zoom ?? (isLog ? [Math.log10(low), Math.log10(high)] : [low, high]);
  const axis = {
    type: isLog ? "log" : "linear",
    title: { text: literal(title) },
    range,
    tickformat: format,
    gridcolor: "#e6e6e6",
    zeroline: false,
    automargin: true,
  };
  if (isLog) {
    axis.tickvals = logTicks(...range);
    axis.ticktext = axis.tickvals.map(tickText);
  }
  return axis;
}

// Round numbers between two powers of ten, however near these are to each other.
function logTicks(first, last) {
  const MOST = 7;
  const multiples = (step, from, to) => {
    const start = Math.ceil(from / step);
    const count = Math.floor(to / step) - start + 1;
    return Array.from({ length: count }, (_, position) => (start + position) * step);
  };
  const decades = last - first;
  if (decades > 2) return multiples(Math.ceil(decades / MOST), first, last).map((at) => 10 ** at);
  const [low, high] = [10 ** first, 10 ** last];
  if (decades > 1) {
    const powers = multiples(1, first - 1, last).map((at) => 10 ** at);
    const ticks = powers.flatMap((power) => [power, 2 * power, 5 * power]);
    return ticks.filter((tick) => low <= tick && tick <= high);
  }
  const power = 10 ** Math.floor(Math.log10((high - low) / MOST));
  const step = [1, 2, 5, 10].map((n) => n * power).find((size) => (high - low) / size <= MOST);
  return step ? multiples(step, low, high) : [low];
}

function tickText(tick) {
  const rounded = Number(tick.toPrecision(12));
  return rounded >= 1e-3 && rounded < 1e5 ? String(rounded) : rounded.toExponential();
}

// The four ends of the axes, or nothing if the address has no zoom that can be drawn.
function zoomOf(id) {
  const ends = (view.get(zoomKey(id)) ?? "").split("_").map(Number);
  const [left, right, bottom, top] = ends;
  const isValid = ends.length === 4 && ends.every(Number.isFinite) && left < right && bottom < top;
  return isValid ? [[left, right], [bottom, top]] : [];
}

function hidePlot(id) {
  byId(id).parentElement.hidden = true;
}

function drawPlot(id, title, traces, x, y) {
  const element = byId(id);
  element.parentElement.hidden = false;
  const isNew = !element.layout;
  const [xZoom, yZoom] = zoomOf(id);
  const resetZoom = () => view.set({ [zoomKey(id)]: null }, { small: true });
  const layout = {
    title: { text: literal(title), x: 0, xref: "paper", y: 1, yref: "paper", yanchor: "bottom", pad: { b: 8 }, font: { size: 14 } },
    xaxis: plotlyAxis(x, xZoom),
    yaxis: plotlyAxis(y, yZoom),
    // A finger must be able to scroll the page. The buttons above the plot still switch zooming on.
    dragmode: matchMedia("(pointer: coarse), (max-width: 40rem)").matches ? false : "zoom",
    width: element.clientWidth,
    height: 380,
    margin: { l: 60, r: 15, t: 55, b: 45 },
    showlegend: false,
    hovermode: "closest",
    hoverdistance: 40,
    hoverlabel: { bgcolor: "#fff", font: { color: "#1b1b1b" } },
    font: { family: "system-ui, sans-serif" },
  };
  const reset = { name: "reset", title: "Reset axes", icon: Plotly.Icons.home, click: resetZoom };
  const config = {
    displaylogo: false,
    doubleClick: false,
    showAxisDragHandles: false,
    showTips: false,
    modeBarButtons: [["zoom2d", "pan2d", reset]],
  };
  Plotly.react(element, traces, layout, config);
  if (!isNew) return;

  element.on("plotly_doubleclick", resetZoom);
  element.on("plotly_relayout", (changes) => {
    if (!Object.keys(changes).some((key) => key.includes("range"))) return;
    const ends = [...element.layout.xaxis.range, ...element.layout.yaxis.range];
    const zoom = ends.map((end) => Number(end.toPrecision(10))).join("_");
    view.set({ [zoomKey(id)]: zoom }, { small: true });
  });
  for (const button of element.parentElement.querySelectorAll("[data-format]")) {
    button.addEventListener("click", () => savePlot(element, button.dataset.format));
  }
}

// The page's checkboxes are its legend, so the file needs one of its own.
async function savePlot(element, format) {
  const figure = { data: element.data, layout: { ...element.layout, showlegend: true } };
  const size = { width: 800, height: 450, scale: format === "png" ? 2 : 1 };
  saveFile(`${element.id}.${format}`, await Plotly.toImage(figure, { format, ...size }));
}

addEventListener("resize", view.draw);
