// The playground: one request, edited as a form or as JSON, and drawn after each change.

import { Problem, access, fetchFirstRows } from "./api.js";
import { asRequest, loadCatalog, requestFor, subjectOf } from "./catalog.js";
import { byId, element, prose, switcher } from "./dom.js";
import { clearErrors, showErrors } from "./errors.js";
import { linkTo, linkedText, showExport } from "./export.js";
import { showForm } from "./form.js";
import { isObject, parse, stringify } from "./json.js";
import { startPicker } from "./picker.js";
import { showResult } from "./result.js";

const TYPING_PAUSE = 200; // ms
const KEY_NAME = "variate-key";

const editors = switcher(byId("editors"), switchEditor);
let request = null; // the last one that was a JSON object
let parseError = null; // why the text in the JSON editor is not one
let timer;
let running = new AbortController();

function switchEditor() {
  for (const name of ["form", "json"]) byId(name).hidden = editors.value !== name;
  if (!request) return;
  if (editors.value === "form" || !parseError) showRequest();
  redraw();
}

function showRequest() {
  parseError = null;
  if (editors.value === "form") showForm(request, () => redraw(TYPING_PAUSE));
  else byId("text").value = stringify(request, { indent: "  " });
}

function readText(text) {
  try {
    const read = parse(text);
    if (!isObject(read)) throw new SyntaxError("it must be one object, in braces");
    [request, parseError] = [asRequest(read), null];
  } catch (error) {
    const detail = `this is not a request: ${error.message}`;
    parseError = new Problem({ detail, errors: [{ pointer: "", detail }] });
  }
}

function showSubject() {
  const [section, entry] = subjectOf(request);
  byId("choose").replaceChildren(entry?.type ?? "Choose", element("small", {}, section));
  byId("summary").replaceChildren(...prose(entry ? `${entry.summary} ${entry.description}` : ""));
  document.title = `${entry?.type ?? "Playground"} · Variate`;
}

/** Whatever is being drawn is dropped, so that a slow answer never replaces a newer one. */
function redraw(pause = 0) {
  running.abort();
  running = new AbortController();
  clearTimeout(timer);
  timer = setTimeout(draw, pause, running.signal);
  byId("result").setAttribute("aria-busy", "true");
  showSubject();
  showExport(request);
}

async function draw(signal) {
  if (parseError) return settle(parseError);
  const fail = (error) => signal.aborted || settle(error);
  history.replaceState(null, "", linkTo(request));
  try {
    const answer = await fetchFirstRows(request, signal);
    signal.throwIfAborted();
    clearErrors();
    // With the seed that the server drew, what is taken away is what is seen.
    if (request.seed == null) showExport({ ...request, seed: answer.request.seed });
    await showResult(answer, signal, fail);
    settle();
  } catch (error) {
    fail(error);
  }
}

function settle(error) {
  const place = error?.errors?.[0]?.pointer;
  const where = place ? [element("code", {}, place), " "] : [];
  byId("trouble").hidden = !error;
  byId("trouble").replaceChildren(...where, ...prose(error?.message ?? ""));
  byId("result").classList.toggle("stale", Boolean(error));
  byId("result").setAttribute("aria-busy", "false");
  showErrors(byId(editors.value), error?.errors ?? []);
  if (error && !(error instanceof Problem)) throw error;
  if (error?.status === 401) {
    byId("access").open = true;
    byId("key").focus();
  }
}

function followLink() {
  const text = linkedText();
  [request, parseError] = [requestFor("distribution", "gamma"), null];
  if (text !== null) readText(text);
  if (parseError) byId("text").value = text;
  else showRequest();
  editors.set(parseError ? "json" : editors.value);
}

async function start() {
  try {
    await loadCatalog();
  } catch (error) {
    return settle(error);
  }
  byId("choose").disabled = false;
  followLink();
}

/** The tab's storage, unless the browser forbids it. */
function storage() {
  try {
    return sessionStorage;
  } catch {
    return null;
  }
}

startPicker((section, type) => {
  history.pushState(null, "", linkTo(requestFor(section, type)));
  followLink();
});
addEventListener("popstate", () => request && followLink());

byId("text").addEventListener("input", (event) => {
  readText(event.target.value);
  if (request) redraw(TYPING_PAUSE);
});

byId("reseed").addEventListener("click", () => {
  if (!request) return;
  request.seed = 1 + Math.floor(Math.random() * 999_999);
  showRequest();
  redraw();
});

byId("key-form").addEventListener("submit", (event) => {
  event.preventDefault();
  access.key = byId("key").value.trim();
  storage()?.setItem(KEY_NAME, access.key);
  byId("access").open = false;
  byId("access").querySelector("summary").focus();
  if (byId("choose").disabled) start();
  else redraw();
});

byId("key").value = access.key = storage()?.getItem(KEY_NAME) ?? "";
start();
