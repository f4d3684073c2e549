// Axes that suit a column of values: counts, labels or reals, with tails cut off or in logarithms.
//
// An axis has `at(value)`, from 0 to 1 for what is in view, and `ticks(count)`, as [place, text].
// On a number line `value(place)` undoes `at`, `part(n)` is an nth of the length, in units or
// decades, and `jacobian(x)` turns a density at x into one over that length.
// One that is made for a column also has a `kind` and `bins`, which are equally wide on the screen.

const MAX_BARS = 100;
const MAX_ATOMS = 40;
const FENCE = 5; // interquartile ranges beyond the quartiles, past which a tail is cut off
const WIDE_RATIO = 25; // of the 95th percentile to the median, past which the axis is logarithmic

export const sortedFinite = (values) =>
  Float64Array.from(values, Number).filter(Number.isFinite).sort();
export const quantile = (sorted, p) => sorted[Math.round(p * (sorted.length - 1))];
export const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** A number to `digits` figures, with a proper minus sign. */
export function figure(value, digits = 4) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(digits));
  const plain = size === 0 || (size >= 1e-4 && size < 10 ** Math.max(digits, 6));
  const text = plain ? String(rounded) : rounded.toExponential().replace("+", "");
  return text.replace("Infinity", "∞").replaceAll("-", "−");
}

export function linearAxis(low, high, minStep = 0) {
  if (low === high) {
    const margin = Math.abs(low) / 2 || 1;
    [low, high] = [
      Math.max(low - margin, -Number.MAX_VALUE),
      Math.min(high + margin, Number.MAX_VALUE),
    ];
  }
  const shrink = Number.isFinite(high - low) ? 1 : 0.5; // the whole range of doubles overflows
  const span = high * shrink - low * shrink;
  const at = (value) => (Number(value) * shrink - low * shrink) / span;
  function ticks(count) {
    const rough = Math.max(span / count / shrink, minStep);
    const unit = Number(`1e${Math.floor(Math.log10(rough))}`);
    const step = unit * [1, 2, 5, 10].find((multiple) => multiple * unit >= rough * 0.999);
    const first = Math.ceil(low / step);
    const digits = Math.ceil(Math.log10(Math.max(-low, high) / step)) + 1;
    return range(count + 2, (i) => (first + i) * step)
      .filter((value) => at(value) <= 1 + 1e-9)
      .map((value) => [at(value), figure(value, Math.min(Math.max(digits, 1), 17))]);
  }
  const value = (place) => low * (1 - place) + high * place;
  return { at, ticks, value, part: (parts) => span / parts / shrink, jacobian: () => 1 };
}

/** From 10^low to 10^high. */
function logAxis(low, high) {
  const decades = linearAxis(low, high, 1);
  const value = (place) => Math.min(10 ** decades.value(place), Number.MAX_VALUE);
  const at = (value) => decades.at(Math.log10(Number(value)));
  function ticks(count) {
    if (decades.part(1) < 2) {
      const even = linearAxis(value(0), value(1));
      return even.ticks(Math.ceil(count / 2)).map(([t, text]) => [at(even.value(t)), text]);
    }
    return decades
      .ticks(count)
      .map(([t]) => [t, figure(Number(`1e${Math.round(decades.value(t))}`))]);
  }
  const jacobian = (x) => x * Math.LN10;
  return { at, ticks, value, part: decades.part, jacobian, logarithmic: true };
}

/** An axis over the bulk of `sorted`. `scale` is "auto", "linear" or "log". */
export function realAxis(sorted, scale, fence = FENCE) {
  const positive = sorted.filter((value) => value > 0);
  const wide = sorted[0] >= 0 && quantile(positive, 0.95) > WIDE_RATIO * quantile(positive, 0.5);
  if (positive.length && (scale === "log" || (scale === "auto" && wide))) {
    return logAxis(...bulk(positive.map(Math.log10), fence));
  }
  return linearAxis(...roundedOut(...bulk(sorted, fence)));
}

/** An end that falls just short of a round number, as 0.9998 does of 1, moves out to it. */
function roundedOut(low, high) {
  const unit = Number(`1e${Math.floor(Math.log10(high - low))}`);
  const moved = (end, round) => (Math.abs(round - end) < (high - low) / 100 ? round : end);
  return [moved(low, Math.floor(low / unit) * unit), moved(high, Math.ceil(high / unit) * unit)];
}

/** All of the range if its tails are light. A part that holds 5% of the values is never cut off. */
function bulk(sorted, fence) {
  const [min, low, lower, upper, high, max] = [0, 0.04, 0.25, 0.75, 0.96, 1].map((p) =>
    quantile(sorted, p),
  );
  const whisker = fence * (upper - lower || high - low);
  if (!whisker) return [min ?? 0, max ?? 1];
  const slack = whisker / 2; // a tail only a little longer is shown whole
  return [
    min >= lower - whisker - slack ? min : Math.min(lower - whisker, low),
    max <= upper + whisker + slack ? max : Math.max(upper + whisker, high),
  ];
}

export function axisFor(values, scale = "auto") {
  const isLabel = (value) => typeof value === "string" && !/^-?Infinity$/.test(value);
  if (values.some(isLabel)) return labelAxis(mostFrequent(values), "labels");
  const sorted = sortedFinite(values);
  const distinct = new Set(values);
  const few = distinct.size <= MAX_ATOMS && distinct.size * 3 <= values.length;
  const huge = values.some((value) => typeof value === "bigint");
  const whole = huge || (sorted.length === values.length && sorted.every(Number.isSafeInteger));
  if (whole && !(huge && few) && scale !== "log") {
    const axis = countAxis(...bulk(sorted, 2 * FENCE));
    if (axis && (scale === "linear" || !realAxis(sorted, scale).logarithmic)) return axis;
  } else if (few && scale !== "log") {
    const order = (value) => (typeof value === "string" ? Number(value) : value);
    return labelAxis(
      [...distinct].sort((a, b) => (order(a) < order(b) ? -1 : 1)),
      "atoms",
    );
  }
  const bins = Math.min(Math.max(Math.round(3 * Math.cbrt(values.length)), 5), 80);
  return { ...realAxis(sorted, scale), kind: "reals", whole, bins };
}

/** A bar for each whole number, or for each run of `width` of them. */
function countAxis(min, max) {
  const first = Math.floor(min);
  if (Math.max(-first, max) > 2 ** 51) return null; // doubles hold no halves from here
  const width = Math.ceil((max - first + 1) / MAX_BARS);
  const bins = Math.ceil((max - first + 1) / width);
  return {
    ...linearAxis(first - 0.5, first + bins * width - 0.5, 1),
    kind: "counts",
    bins,
    first,
    width,
  };
}

function mostFrequent(labels) {
  const counts = new Map();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  return [...counts.keys()].sort((a, b) => counts.get(b) - counts.get(a)).slice(0, MAX_ATOMS);
}

function labelAxis(labels, kind) {
  const places = new Map(labels.map((label, i) => [label, (i + 0.5) / labels.length]));
  const text = (label) => (typeof label === "number" ? figure(label, 17) : String(label));
  const ticks = () => labels.map((label) => [places.get(label), text(label)]);
  return { at: (label) => places.get(label) ?? NaN, ticks, kind, labels, bins: labels.length };
}

export const inView = (place) => place >= 0 && place <= 1;

/** The share of all the values that falls in each bin. */
export function shares(axis, values) {
  const counts = new Array(axis.bins).fill(0);
  for (const value of values) {
    const place = axis.at(value);
    if (inView(place)) counts[Math.min(Math.floor(place * axis.bins), axis.bins - 1)]++;
  }
  return counts.map((count) => count / values.length);
}

/** A sentence on the `total` values of which some, `hidden`, are not drawn. */
export function hiddenNote(hidden, total, noun = "values") {
  if (!hidden.length) return "";
  const infinite = hidden.filter((value) => /Infinity/.test(value)).length;
  const zero = hidden.filter((value) => value === 0).length;
  const counts = {
    "are infinite": infinite,
    "are 0": zero,
    "lie out of view": hidden.length - infinite - zero,
  };
  const parts = Object.entries(counts)
    .filter(([, count]) => count)
    .map(([reason, count]) => `${figure((100 * count) / total, 2)}% of the ${noun} ${reason}`);
  return `Not drawn: ${parts.join("; ")}.`;
}
