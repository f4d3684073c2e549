// Summary statistics, for those who cannot see the plot and those who want to check it.

import { figure, quantile } from "./axes.js";
import { element } from "./dom.js";

const MAX_COLUMNS = 8;
const LEVELS = { min: 0, "5%": 0.05, median: 0.5, "95%": 0.95, max: 1 };

/** `columns` is a list of [name, values]. */
export function summaryTable(columns) {
  const titles = ["", "first row", "mean", "sd", ...Object.keys(LEVELS)];
  const rows = columns.slice(0, MAX_COLUMNS).map(([name, values]) => {
    const cells = [String(values[0]), ...summaryOf(values)].map((text) => element("td", {}, text));
    return element("tr", {}, element("th", { scope: "row" }, name), cells);
  });
  const head = element(
    "tr",
    {},
    titles.map((title) => element("th", { scope: "col" }, title)),
  );
  return element("table", {}, element("thead", {}, head), element("tbody", {}, rows));
}

function summaryOf(values) {
  const labels = values.some((value) => typeof value === "string" && !/Infinity$/.test(value));
  if (labels) return new Array(2 + Object.keys(LEVELS).length).fill("–");
  const sorted = Float64Array.from(values, Number).sort();
  const mean = sorted.reduce((sum, value) => sum + value / sorted.length, 0);
  // In units of the greatest deviation, whose own square may be beyond a double.
  const unit = Math.max(mean - sorted[0], sorted.at(-1) - mean) || 1;
  const squares = sorted.reduce((sum, value) => sum + ((value - mean) / unit) ** 2, 0);
  const sd = sorted[0] === sorted.at(-1) ? 0 : unit * Math.sqrt(squares / (sorted.length - 1));
  const levels = Object.values(LEVELS).map((p) => quantile(sorted, p));
  return [mean, sd, ...levels].map((value) => figure(value));
}
