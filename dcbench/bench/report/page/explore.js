// The "Explore" section of report.html. explorer.py works out `data`, and describes its form.
"use strict";
(() => {
  const data = pageData.explorer;

  // The dashes of the figures for a paper, as Plotly names them and as SVG draws them.
  const DASHES = [
    { plotly: "solid", svg: "" },
    { plotly: "dash", svg: "7 4" },
    { plotly: "dashdot", svg: "7 3 2 3" },
    { plotly: "dot", svg: "2 3" },
    { plotly: "longdashdot", svg: "11 3 2 3" },
  ];
  // A logarithmic axis reaches this factor beyond its lines.
  const MARGIN = 1.3;
  // A profile's axis starts this factor before its lines, so that a step there can be seen.
  const INSET = 1.03;
  // Convergence gets a logarithmic axis if one curve is over this many times as long as another.
  const LOG_AXIS_RATIO = 20;
  // Bands are fainter where there are many. An opacity is two hex digits to follow a colour.
  const FEW_BANDS = 4;
  const BAND_OPACITY = "28";
  const FAINT_BAND_OPACITY = "10";

  // Throughout, `index` is an algorithm's position in data.algorithms.
  const colour = (index) => data.colours[index % data.colours.length];
  const dash = (index) => DASHES[index % DASHES.length];
  const checkboxes = [];
  const isShown = ({ index }) => checkboxes[index].checked;
  const positive = (values) => values.filter((value) => value > 0);
  const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
  const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

  // Name the arrays of each algorithm's line by `fields`. Hidden lines count for the axes' ranges,
  // so that hiding a method moves nothing.
  function allLines(byAlgorithm, fields) {
    return byAlgorithm.flatMap((arrays, index) => {
      if (!arrays) return [];
      const named = fields.map((field, position) => [field, arrays[position]]);
      return [{ index, ...Object.fromEntries(named) }];
    });
  }

  function lineTrace(index, x, y, { hover, shape }) {
    return {
      x,
      y,
      name: literal(data.algorithms[index]),
      mode: "lines",
      line: { color: colour(index), dash: dash(index).plotly, width: 2, shape },
      hovertemplate: `%{fullData.name}<br>${hover}<extra></extra>`,
    };
  }

  // Profiles

  function drawProfile(kind, byCost, cost, title) {
    const id = `${kind}-profile`;
    if (!byCost) return hidePlot(id);
    const lines = allLines(byCost[cost], ["at", "shares"]);
    // A cost of 0 has no place on a logarithmic axis.
    const steps = positive(lines.flatMap((line) => line.at));
    const left = kind === "data" && steps.length > 0 ? least(steps) / MARGIN : 1;
    const right = MARGIN * greatest([1.5 * left, ...steps]);
    const label = data.costNames[cost] + (kind === "performance" ? " / cheapest" : "");

    const hover = `%{y:.1%} solved within %{x:.4~g} ${literal(label)}`;
    const traces = lines.filter(isShown).map(({ index, at, shares }) => {
      const x = [left, ...at.map((value) => Math.max(value, left)), right];
      const y = [0, ...shares, shares.at(-1) ?? 0];
      return lineTrace(index, x, y, { hover, shape: "hv" });
    });
    const x = { title: label, isLog: true, low: left / INSET, high: right };
    const y = { title: "runs solved", format: ".0%", low: -0.02, high: 1.02 };
    drawPlot(id, title, traces, x, y);
  }

  function profileNote(level) {
    if (!level.data) return "There are no profiles, as no run here is known to have solved.";
    const byBudget = "The data profile gives the share of the runs solved within a budget.";
    if (!level.performance) return byBudget;
    return `The performance profile gives the share of the runs solved within a factor of the
      cheapest method's cost. Hidden methods count for that too. ${byBudget}`;
  }

  // Convergence

  // The outline goes out along the lower quartile, and back along the upper one.
  function bandTrace({ index, at, low, high }, opacity) {
    const reversed = (values) => [...values].reverse();
    return {
      x: [...at, ...reversed(at)],
      y: [...low, ...reversed(high)],
      mode: "none",
      fill: "toself",
      fillcolor: colour(index) + opacity,
      hoverinfo: "skip",
      showlegend: false,
    };
  }

  function costAxis(lines, title) {
    const ends = lines.map((line) => line.at.at(-1));
    const high = greatest(ends);
    if (high <= LOG_AXIS_RATIO * least(ends)) return { title, low: 0, high: INSET * high || 1 };
    const low = least(positive(lines.flatMap((line) => line.at)));
    return { title, isLog: true, low: low / MARGIN, high: high * MARGIN };
  }

  function convergenceNote(cell) {
    const [curvesCaption, estimateCaption] = data.captions;
    if (!cell.curves) return "Pick a cell with traces to see its convergence.";
    return cell.estimated ? `${curvesCaption} ${estimateCaption}` : curvesCaption;
  }

  function drawConvergence(cell, cost) {
    byId("convergence-note").textContent = convergenceNote(cell);
    const lines = allLines(cell.curves?.[cost] ?? [], ["at", "low", "median", "high"]);
    const gaps = positive(lines.flatMap((line) => [...line.low, ...line.high]));
    if (gaps.length === 0) return hidePlot("convergence");

    const shown = lines.filter(isShown);
    const opacity = shown.length > FEW_BANDS ? FAINT_BAND_OPACITY : BAND_OPACITY;
    const bands = shown.map((line) => bandTrace(line, opacity));
    const hover = `gap %{y:.3~g} at %{x:.4~g} ${literal(data.costNames[cost])}`;
    const medians = shown.map((line) => lineTrace(line.index, line.at, line.median, { hover }));
    const x = costAxis(lines, data.costNames[cost]);
    const y = { title: cell.gap, isLog: true, low: least(gaps) / MARGIN, high: greatest(gaps) * MARGIN };
    drawPlot("convergence", `Convergence: ${cell.name}`, [...bands, ...medians], x, y);
  }

  // The ranking

  function drawRanking({ table, order }) {
    const element = byId("standings");
    element.innerHTML = table; // Python has escaped all that a user wrote
    element.querySelectorAll("tbody tr").forEach((row, position) => {
      if (!isShown({ index: order[position] })) row.remove();
    });
    element.hidden = element.querySelector("thead tr:last-child").cells.length < 2;
    fitTables(element);
  }

  // The controls

  // A checkbox, a sample of the algorithm's line, and its name. Together these are the legend.
  function addCheckbox(name, index) {
    const label = addElement(byId("algorithms"), "label");
    const checkbox = addElement(label, "input");
    checkbox.type = "checkbox";
    checkbox.autocomplete = "off";
    checkbox.addEventListener("change", () => hide((at) => !checkboxes[at].checked));
    checkboxes.push(checkbox);
    const sample = label.appendChild(byId("key").content.firstElementChild.cloneNode(true));
    sample.setAttribute("stroke", colour(index));
    sample.setAttribute("stroke-dasharray", dash(index).svg);
    addElement(label, "span", name);
  }

  function hide(isHidden) {
    view.set({ hide: [...data.algorithms.keys()].filter(isHidden).join("_") || null });
  }

  data.algorithms.forEach(addCheckbox);
  byId("show-all").addEventListener("click", () => hide(() => false));
  byId("show-none").addEventListener("click", () => hide(() => true));
  const resets = ["performance-profile", "data-profile", "convergence"].map(zoomKey);
  const costLabels = data.costs.map((cost) => data.costNames[cost]);
  const chosenCell = addMenu("cell", data.views.map((cell) => cell.name), { resets });
  const chosenCost = addMenu("cost", data.costs, { first: data.cost, resets, labels: costLabels });
  const chosenAccuracy = addMenu("accuracy", data.accuracies, { first: data.accuracy, resets });
  if (data.stride > 1) {
    addElement(byId("choices"), "span", `One cell in ${data.stride} is listed.`, "note");
  }

  view.addSection(() => {
    const hidden = (view.get("hide") ?? "").split("_");
    checkboxes.forEach((checkbox, index) => (checkbox.checked = !hidden.includes(String(index))));
    const cell = data.views[chosenCell()];
    const cost = data.costs[chosenCost()];
    const accuracy = chosenAccuracy();
    const level = cell.levels[accuracy];
    byId("time-notes").textContent = data.timeNotes;
    byId("time-notes").hidden = !data.timeNotes || cost !== "seconds";
    // Both have their places before either takes its width.
    for (const kind of ["performance", "data"]) {
      byId(`${kind}-profile`).parentElement.hidden = !level[kind];
    }
    const atAccuracy = `accuracy ${data.accuracies[accuracy]}`;
    drawProfile("performance", level.performance, cost, `Performance profile, ${atAccuracy}`);
    drawProfile("data", level.data, cost, `Data profile, ${atAccuracy}`);
    byId("profile-note").textContent = profileNote(level);
    drawConvergence(cell, cost);
    drawRanking(level);
  });
})();
