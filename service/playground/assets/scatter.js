// Two columns: a scatter plot, with the histogram of each in its margin.

import { axisFor, hiddenNote, inView, shares } from "./axes.js";

const MAX_POINTS = 20_000;

export function scatter(names, columns, scale) {
  const axes = columns.map((values) => axisFor(values, scale));
  const margins = axes.map((axis, i) => {
    const found = shares(axis, columns[i]);
    const tallest = Math.max(...found) || 1;
    return found.map((share) => share / tallest);
  });
  const rows = columns[0].map((first, row) => [first, columns[1][row]]);
  const seen = (row) => row.every((value, i) => inView(axes[i].at(value)));
  // Discrete values are spread over their bars, or they would hide one another.
  const spread = axes.map((axis) =>
    axis.kind === "reals" || axis.width > 1 ? 0 : 0.7 / axis.bins,
  );
  const points = rows
    .slice(0, MAX_POINTS)
    .filter(seen)
    .map((row) => row.map((value, i) => axes[i].at(value) + spread[i] * (Math.random() - 0.5)));
  // Columns of like range get a square, in which a disc is round.
  const alike = Math.abs(axes[0].part?.(1) / axes[1].part?.(1) - 1) < 0.1;

  function paint(whole) {
    const depth = Math.min(whole.width / 9, 60);
    const spare = alike ? Math.max(whole.width - whole.height, 0) / 2 : 0;
    const room = whole.inset({ top: depth - 20, left: spare + 18, right: depth + spare });
    const panel = room.frame(...axes, names[0], "");
    panel.colour("text").verticalText(names[1], room.left - 11, panel.y(0.5));
    const crowd = points.length / Math.min(panel.width, 800);
    panel.colour("sample", Math.min(Math.max(1.3 / Math.sqrt(crowd), 0.2), 0.9));
    for (const [x, y] of points) panel.dot(x, y, crowd > 4 ? 1.5 : 2.25);
    panel.colour("sample", 0.55);
    panel.inset({ top: -depth - 4, bottom: panel.height + 6 }).bars(margins[0]);
    panel.inset({ left: panel.width + 6, right: -depth - 4 }).bars(margins[1], { sideways: true });
  }

  const caption = [
    rows.length > MAX_POINTS
      ? `Dots: the first ${MAX_POINTS.toLocaleString("en")} rows.`
      : "Dots: the rows.",
    "Margins: the histogram of each column.",
    spread.some(Boolean) && "Discrete values are spread a little.",
    hiddenNote(
      rows.filter((row) => !seen(row)),
      rows.length,
      "rows",
    ),
  ];
  return { paint, caption, scalable: true };
}
