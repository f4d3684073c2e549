// One column: a histogram under its exact density, or bars beside their exact probabilities.
//
// Like every plot, it is {paint(panel), caption}.

import { axisFor, hiddenNote, inView, linearAxis, range, shares } from "./axes.js";

const CURVE_POINTS = 400;

/**
 * `evaluate(function, points)` gives the exact law's values, or null. `rounding` is how far,
 * relatively, the values may have been rounded.
 */
export async function histogram(name, values, scale, evaluate, rounding) {
  const axis = axisFor(values, scale);
  const real = axis.kind === "reals";
  const found = shares(axis, values);
  const curve = real && !axis.whole ? await exactCurve(axis, evaluate) : null;
  const expected = curve ? null : await exactShares(axis, evaluate, rounding);

  // All is drawn in shares of a bin, and only the labels are in density. A pole is cut off.
  const tallest = Math.max(...found, ...(expected ?? []));
  const peak = Math.min(Math.max(tallest, ...(curve ?? []).map(([, y]) => y)), 1.5 * tallest);
  const top = 1.06 * peak || 1;
  const density = real && top / axis.part(axis.bins);
  const dense = density > 0 && density < Infinity;
  const yAxis = linearAxis(0, dense ? density : top);
  const measure = !dense ? "probability" : axis.logarithmic ? "density per decade" : "density";

  function paint(whole) {
    const panel = whole.frame(axis, yAxis, name, measure);
    const fill = real || axis.bins > 50 ? 0.92 : Math.min(0.75, axis.bins / 6);
    panel.colour("sample", 0.75).bars(
      found.map((share) => share / top),
      { fill },
    );
    panel.colour("exact", 1, 2.25);
    if (curve) panel.within(() => panel.line(curve.map(([x, y]) => [x, y / top])));
    const radius = Math.min(Math.max(panel.width / axis.bins / 4, 1.5), 4.5);
    expected?.forEach((share, i) => panel.dot((i + 0.5) / axis.bins, share / top, radius));
  }

  const caption = [
    axis.width > 1 ? `Bars: the sample, ${axis.width} values to a bar.` : "Bars: the sample.",
    curve && "Line: the exact density.",
    expected && "Dots: the exact probability of each bar.",
    !curve && !expected && "The service has no exact form of this law to draw over it.",
    hiddenNote(
      values.filter((value) => !inView(axis.at(value))),
      values.length,
    ),
  ];
  return { paint, caption, scalable: !axis.labels };
}

async function exactCurve(axis, evaluate) {
  const places = range(CURVE_POINTS, (i) => (i + 0.5) / CURVE_POINTS);
  const points = places.map(axis.value);
  const densities = await evaluate("pdf", points);
  const share = (i) => densities[i] * axis.jacobian(points[i]) * axis.part(axis.bins);
  return densities && places.map((place, i) => [place, share(i) || 0]);
}

/** The exact probability of each bin, from the cdf at its ends. */
async function exactShares(axis, evaluate, rounding) {
  if (axis.kind === "labels") return evaluate("pdf", axis.labels);
  const ends = range(axis.bins, (i) => binEnds(axis, i, rounding));
  const cdf = await evaluate("cdf", ends.flat());
  return cdf && ends.map((_, i) => cdf[2 * i + 1] - cdf[2 * i]);
}

/** A bin holds the values above its first end, up to and with its second. */
function binEnds(axis, i, rounding) {
  if (axis.kind === "atoms") {
    const atom = axis.labels[i];
    const slack = typeof atom === "number" && Math.abs(atom) * rounding;
    return slack ? [atom - slack, atom + slack] : [justBelow(atom), atom];
  }
  if (axis.kind === "counts") return [i, i + 1].map((edge) => axis.first + edge * axis.width - 1);
  const [low, high] = [i, i + 1].map((edge) => axis.value(edge / axis.bins));
  return [justBelow(low), i + 1 < axis.bins ? justBelow(high) : high];
}

function justBelow(value) {
  if (typeof value === "bigint") return value - 1n;
  if (typeof value === "string") return value === "Infinity" ? Number.MAX_VALUE : value;
  return Math.max(
    value - (Math.abs(value) * 2 ** -53 * 1.01 || Number.MIN_VALUE),
    -Number.MAX_VALUE,
  );
}
