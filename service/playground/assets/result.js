// Shows an answer: picks the plot that suits its columns, and keeps it fitted to the page.

import { evaluate } from "./api.js";
import { figure } from "./axes.js";
import { byId, element, menu } from "./dom.js";
import { summaryTable } from "./figures.js";
import { histogram } from "./histogram.js";
import { wholePanel } from "./panel.js";
import { events, fan } from "./paths.js";
import { scatter } from "./scatter.js";

const canvas = byId("plot");
const view = { columns: "", across: "", up: "", scale: "auto" };
let plot = null;
let latestRender = 0;

const paint = () => plot?.paint(wholePanel(canvas));
new ResizeObserver(paint).observe(canvas);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", paint);

/** `fail` is told if a later change of view goes wrong. */
export async function showResult(given, signal, fail) {
  const answer = given.request.process ? given : withoutLists(given);
  const { columns: names, data } = answer;
  const column = (name) => {
    const i = names.indexOf(name);
    return names.length === 1 ? data : data.map((row) => row[i]);
  };
  if (view.columns !== names.join()) {
    Object.assign(view, { columns: names.join(), across: names[0], up: names[1], scale: "auto" });
  }

  const render = ++latestRender;
  const [kind, made] = await plotOf(answer, column, signal);
  signal.throwIfAborted();
  if (render !== latestRender) return; // another view was chosen meanwhile
  plot = made;
  paint();
  const caption = plot.caption.filter(Boolean).join(" ");
  canvas.dataset.kind = kind;
  canvas.setAttribute("aria-label", `Plot: ${kind}. ${caption}`);
  byId("caption").textContent = caption;
  byId("facts").replaceChildren(...factsOf(answer).map((fact) => element("span", {}, fact)));
  byId("warnings").replaceChildren(...(answer.warnings ?? []).map(warningOf));
  byId("figures").replaceChildren(data.length ? summaryTable(summarised(answer, column)) : "");
  showChoices(kind, names, () => showResult(answer, signal, fail).catch(fail));
}

/** A list among a distribution's columns is shown by its last value, or its length if that varies. */
function withoutLists(answer) {
  const { columns, data } = answer;
  const rows = columns.length === 1 ? data.map((value) => [value]) : data;
  const plain = (value) => (typeof value === "boolean" ? String(value) : value);
  const views = columns.map((name, i) => {
    const first = rows[0]?.[i];
    if (!Array.isArray(first)) return [name, plain];
    if (first.length && rows.every((row) => row[i].length === first.length))
      return [`last(${name})`, (list) => plain(list.at(-1))];
    return [`count(${name})`, (list) => list.length];
  });
  const shown = rows.map((row) => views.map(([, valueOf], i) => valueOf(row[i])));
  return {
    ...answer,
    times: undefined,
    columns: views.map(([name]) => name),
    data: columns.length === 1 ? shown.flat() : shown,
  };
}

async function plotOf({ request, columns: names, times, data }, column, signal) {
  const { across, up, scale } = view;
  if (!data.length) return ["nothing", { paint() {}, caption: ["There are no rows to draw."] }];
  if (times) return ["fan", fan(across, times, column(across), scale)];
  if (request.process) {
    const marks = names.includes("marks") ? column("marks") : undefined;
    const grid = request.process.intensity ?? request.process;
    return ["events", events(column("times"), marks, grid.horizon ?? grid.times?.at(-1))];
  }
  if (names.length > 1) return ["scatter", scatter([across, up], [across, up].map(column), scale)];
  const exact = (name, points) => evaluate(request.distribution, name, points, signal);
  const rounding = request.dtype === "float32" ? 2 ** -24 : 0;
  return ["histogram", await histogram(across, data, scale, exact, rounding)];
}

/** One number a row for each column: of a path, its end; of events, their count. */
function summarised({ request, columns: names, times }, column) {
  if (times)
    return names.map((name) => [`${name} at end`, column(name).map((path) => path.at(-1))]);
  if (request.process) return [["events", column("times").map((row) => row.length)]];
  return names.map((name) => [name, column(name)]);
}

function factsOf({ request, data, wanted, reproducibility, diagnostics = {} }) {
  const count = (rows) => rows.toLocaleString("en");
  const rows =
    data.length < wanted ? `first ${count(data.length)} of ${count(wanted)}` : count(wanted);
  const measures = Object.entries(diagnostics)
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => `${name.replaceAll("_", " ")} ${figure(value)}`);
  return [
    `${rows} ${wanted === 1 ? "row" : "rows"}`,
    `seed ${request.seed}`,
    reproducibility,
    ...measures,
  ];
}

function warningOf({ code, detail }) {
  return element("p", {}, "Warning ", element("code", {}, code), ": ", detail);
}

function showChoices(kind, names, changed) {
  const focused = document.activeElement.id;
  function choice(part, label, options) {
    function choose(value) {
      view[part] = value;
      changed();
    }
    const chooser = menu(options, view[part], choose, { id: `view-${part}`, class: "quiet" });
    return element("label", {}, label, chooser);
  }
  const choices = [
    kind === "fan" && names.length > 1 && choice("across", "column", names),
    kind === "scatter" &&
      names.length > 2 && [choice("across", "across", names), choice("up", "up", names)],
    plot.scalable && choice("scale", "scale", ["auto", "linear", "log"]),
  ];
  byId("view").replaceChildren(...choices.flat().filter(Boolean));
  if (focused.startsWith("view-")) byId(focused)?.focus();
}
