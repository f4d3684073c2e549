// Processes: a fan of paths on a grid, or rows of events above their mean rate.

import { linearAxis, quantile, range, realAxis, shares, sortedFinite } from "./axes.js";

const MAX_LINES = 30;
const MAX_TIMES = 600;
const MAX_EVENT_ROWS = 16;
const MAX_EVENTS = 2000; // drawn in one row
const RATE_BINS = 50;

export function fan(name, times, paths, scale) {
  const count = Math.min(times.length, MAX_TIMES);
  const steps = range(count, (i) => Math.round((i * (times.length - 1)) / Math.max(count - 1, 1)));
  const slices = steps.map((step) => sortedFinite(paths.map((path) => path[step])));
  const level = (p) => slices.map((slice) => quantile(slice, p));
  const lines = paths.slice(0, MAX_LINES).map((path) => steps.map((step) => path[step]));
  const xAxis = linearAxis(times[0], times.at(-1));
  const yAxis = realAxis(sortedFinite([...lines, level(0.05), level(0.95)].flat()), scale, 20);
  const trace = (values) => values.map((value, i) => [xAxis.at(times[steps[i]]), yAxis.at(value)]);

  function paint(whole) {
    const panel = whole.frame(xAxis, yAxis, "time", name);
    panel.within(() => {
      for (const p of [0.05, 0.25]) {
        panel.colour("sample", 0.16).area([...trace(level(p)), ...trace(level(1 - p)).reverse()]);
      }
      panel.colour("sample", lines.length > 5 ? 0.4 : 0.9);
      for (const line of lines) {
        if (count > 1) panel.line(trace(line));
        else panel.dot(...trace(line)[0], 3);
      }
      panel.colour("exact", 1, 2.25).line(trace(level(0.5)));
    });
  }

  const caption = [
    `Thin lines: the first ${lines.length === 1 ? "path" : `${lines.length} paths`}.`,
    "Bands: the middle 50% and 90% of all. Thick line: their median.",
    count < times.length && `Drawn at ${count} of the ${times.length.toLocaleString("en")} times.`,
    slices.some((slice) => slice.length < paths.length) && "The bands leave out infinite values.",
  ];
  return { paint, caption, scalable: true };
}

/** `marks` may be absent, and so may `horizon`. */
export function events(rows, marks, horizon) {
  const all = rows.flat();
  const xAxis = linearAxis(0, horizon ?? sortedFinite(all).at(-1) ?? 1);
  const perShare = all.length / rows.length / xAxis.part(RATE_BINS);
  const rates = shares({ ...xAxis, bins: RATE_BINS }, all).map((share) => share * perShare || 0);
  const top = 1.06 * Math.max(...rates) || 1;
  const shown = rows.slice(0, MAX_EVENT_ROWS);
  const lane = (row) => 1 - (row + 0.5) / shown.length;
  const lanes = { ticks: () => shown.map((_, row) => [lane(row), row % 5 ? "" : String(row)]) };
  const size = (mark) => Math.abs(Number(mark));
  const large =
    marks && quantile(sortedFinite(marks.slice(0, shown.length).flat().map(size)), 0.95);
  const radius = (mark) => 1 + 4.5 * Math.sqrt(Math.min(size(mark) / large, 2) || 0);

  function paint(whole) {
    const split = whole.height * 0.6;
    const above = whole.inset({ bottom: whole.height - split }).frame(xAxis, lanes, "", "row");
    above.colour("sample", 0.8, 1.5);
    shown.forEach((times, row) => {
      const stride = Math.ceil(times.length / MAX_EVENTS);
      for (let i = 0; i < times.length; i += stride) {
        const [x, y, half] = [xAxis.at(times[i]), lane(row), 0.3 / shown.length];
        if (large) above.dot(x, y, radius(marks[row][i]));
        else
          above.line([
            [x, y - half],
            [x, y + half],
          ]);
      }
    });
    const below = whole.inset({ top: split + 6 }).frame(xAxis, linearAxis(0, top), "time", "rate");
    below.colour("sample", 0.75).bars(rates.map((rate) => rate / top));
  }

  const caption = [
    `Above: the events of the first ${shown.length === 1 ? "row" : `${shown.length} rows`}.`,
    large && "A larger dot is a larger mark.",
    "Below: events in a unit of time, averaged over all rows.",
  ];
  return { paint, caption };
}
