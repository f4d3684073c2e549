// Calls to the service. Addresses are relative, so the page also works under a proxy's prefix.

import { isObject, parseAnswer, stringify } from "./json.js";

const MAX_ROWS = 50_000;
const MAX_BYTES = 8e6;

/** A refusal or a failure, with the `errors` of a 422. */
export class Problem extends Error {
  constructor({ detail, status = 0, errors = [] }) {
    super(detail);
    Object.assign(this, { status, errors });
  }
}

export const access = { key: "" };
export const routeOf = (request) => ("process" in request ? "paths" : "sample");

async function call(route, body, signal) {
  if (/[^ -~]/.test(access.key)) {
    throw new Problem({ status: 401, detail: "an API key can hold only printable ASCII" });
  }
  const response = await fetch(`v1/${route}`, {
    method: body ? "POST" : "GET",
    body: body && stringify(body),
    headers: access.key ? { Authorization: `Bearer ${access.key}` } : {},
    signal,
  }).catch(() => {
    throw new Problem({ detail: "the server cannot be reached" });
  });
  if (response.ok) return response;
  const stated = await response.json().catch(() => ({})); // a proxy's error may be a page
  const { status } = response;
  throw new Problem({ detail: `the server answered ${status}`, ...stated, status });
}

export const fetchCatalog = async () => (await call("catalog")).json();
export const fetchFile = async (request) => (await call(routeOf(request), request)).blob();

/** A function of the exact law at `points`, or null if the service has none to give. */
export async function evaluate(distribution, name, points, signal) {
  try {
    const response = await call("evaluate", { distribution, function: name, points }, signal);
    return (await response.json()).values.map(Number);
  } catch (error) {
    if (error.status === 422) return null;
    throw error;
  }
}

/** The request's first rows, as many as a plot can use. A row does not depend on `n`. */
export async function fetchFirstRows(request, signal) {
  const wanted = Number(stringify(request.rows?.length ?? request.n ?? 1).replaceAll('"', ""));
  let rows = Number.isInteger(wanted) && wanted > MAX_ROWS ? MAX_ROWS : wanted;
  for (;;) {
    const asked = rows < wanted ? shortened(request, rows) : request;
    const text = await textOf(await call(routeOf(request), { ...asked, format: "json" }, signal));
    if (text !== null) return { ...parseAnswer(text), wanted };
    if (!(rows > 1))
      throw new Problem({ detail: "a row is too long to plot; download it instead" });
    rows = Math.ceil(rows / 8);
  }
}

/** A Latin hypercube takes its strata from `n`, so fewer rows must name those of the whole. */
function shortened(request, n) {
  if (Array.isArray(request.rows)) return { ...request, rows: request.rows.slice(0, n) };
  const source = isObject(request.source) ? request.source : { type: request.source };
  if (!/^latin/i.test(stringify(source.type ?? "").slice(1))) return { ...request, n };
  const whole = (value) =>
    /^\d+$/.test(value) ? BigInt(`${value}`) : BigInt(Math.trunc(value) || 0);
  const strata = source.strata ?? whole(request.offset) + whole(request.n);
  return { ...request, n, source: { ...source, strata } };
}

/** The body, or null once it proves too long. */
async function textOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  while (text.length <= MAX_BYTES) {
    const { done, value } = await reader.read().catch(() => {
      throw new Problem({ detail: "the answer broke off before its end" });
    });
    if (done) return text;
    text += value;
  }
  await reader.cancel();
  return null;
}
