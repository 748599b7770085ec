// The list of runs in report.html. run_list.py describes `data`. Only one page of it is ever drawn.
"use strict";
(() => {
  const data = pageData.runs;
  const RUNS_PER_PAGE = 25;
  const ALL = "(all)";

  const textOf = (name) => (run) => data[name].texts[data[name].codes[run]];
  const numberColumn = ([heading, values]) => ({ heading, of: (run) => values[run] ?? "" });
  const textColumn = (heading) => ({ heading, of: textOf(heading), isText: true });
  const columns = [
    textColumn("cell"),
    textColumn("algorithm"),
    { heading: "seed", of: (run) => data.seed[run] },
    textColumn("outcome"),
    textColumn("status"),
    ...Object.entries(data.numbers).map(numberColumn),
    textColumn("message"),
  ];

  // A filter keeps the runs that have its choice in any of these columns.
  function addFilter(id, names) {
    const choices = [ALL, ...new Set(names.flatMap((name) => data[name].texts))];
    const chosen = addMenu(id, choices, { resets: ["run-page"] });
    return () => {
      const position = chosen();
      const texts = names.map(textOf);
      return (run) => position === 0 || texts.some((text) => text(run) === choices[position]);
    };
  }
  const filters = [
    addFilter("run-algorithm", ["algorithm"]),
    addFilter("run-cell", ["cell"]),
    addFilter("run-outcome", ["outcome", "status"]),
  ];

  function matchingRuns() {
    const tests = filters.map((filter) => filter());
    return [...data.seed.keys()].filter((run) => tests.every((test) => test(run)));
  }

  function shortened(value) {
    if (typeof value !== "number" || Number.isInteger(value)) return value;
    const rounded = Number(value.toPrecision(6));
    return Math.abs(rounded) < 1e-3 ? Number(value.toPrecision(3)).toExponential() : rounded;
  }

  // A message is too long for a column, and gets a row of its own.
  function addRun(table, run) {
    const body = addElement(table, "tbody");
    addRow(body, "td", (column) => shortened(column.of(run)));
    const message = columns.at(-1).of(run);
    if (message) addElement(addElement(body, "tr"), "td", message, "text note").colSpan = columns.length - 1;
  }

  function addRow(parent, tag, entryOf) {
    const row = addElement(parent, "tr");
    for (const column of columns.slice(0, -1)) {
      const cell = addElement(row, tag, entryOf(column), column.isText ? "text" : "");
      cell.dataset.heading = column.heading;
    }
  }

  let page = 1;
  view.addSection(() => {
    const runs = matchingRuns();
    const pages = Math.max(1, Math.ceil(runs.length / RUNS_PER_PAGE));
    page = Math.min(Math.max(parseInt(view.get("run-page")) || 1, 1), pages);
    const first = (page - 1) * RUNS_PER_PAGE;
    const shown = runs.slice(first, first + RUNS_PER_PAGE);

    const table = byId("run-list");
    table.replaceChildren();
    addRow(addElement(table, "thead"), "th", (column) => column.heading);
    for (const run of shown) addRun(table, run);

    const [from, to, total] = [first + 1, first + shown.length, runs.length].map((count) => count.toLocaleString("en"));
    byId("run-count").textContent = runs.length ? `Runs ${from} to ${to} of ${total}.` : "No run matches.";
    byId("previous-runs").disabled = page === 1;
    byId("next-runs").disabled = page === pages;
  });

  // As in runs.csv, an apostrophe keeps a spreadsheet from taking a user's text for a formula.
  function csvField(value, isText) {
    if (!isText) return value;
    const guarded = /^'*(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
    return `"${guarded.replaceAll('"', '""')}"`;
  }

  function saveRuns() {
    const header = columns.map((column) => csvField(column.heading, true));
    const rows = matchingRuns().map((run) => columns.map(({ of, isText }) => csvField(of(run), isText)));
    const text = [header, ...rows].map((fields) => `${fields.join(",")}\n`).join("");
    saveFile("run_list.csv", URL.createObjectURL(new Blob([text], { type: "text/csv" })));
  }

  const turnPage = (by) => view.set({ "run-page": page + by }, { small: true });
  byId("previous-runs").addEventListener("click", () => turnPage(-1));
  byId("next-runs").addEventListener("click", () => turnPage(1));
  byId("save-runs").addEventListener("click", saveRuns);
  byId("run-note").textContent = data.meaning;
})();
