// A request as code to paste. The key is read from the environment, so the code is safe to share.

import { access, routeOf } from "./api.js";
import { isNumber, stringify } from "./json.js";

const KEYWORDS = ["n", "seed", "stream", "offset", "rows", "source", "dtype"];
const CONSTANTS = new Map([
  [true, "True"],
  [false, "False"],
  [null, "None"],
]);
const INDENT = "    ";

const base = () => new URL(".", location.href).href.replace(/\/$/, "");
const forShell = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function curl(request) {
  const binary = ["arrow", "npy"].includes(request.format);
  const parts = [
    `curl -sS ${forShell(`${base()}/v1/${routeOf(request)}`)}`,
    access.key && '-H "Authorization: Bearer $API_KEY"',
    binary && `-o variate.${request.format}`,
    `-d ${forShell(stringify(request))}`,
  ];
  return parts.filter(Boolean).join(" \\\n  ");
}

export function python(request) {
  const route = routeOf(request);
  // The client picks its own format.
  const { [route === "paths" ? "process" : "distribution"]: subject, format: _, ...rest } = request;
  const literal = (value) => stringify(value, { indent: INDENT, margin: INDENT, atom: pythonAtom });
  const keywords = Object.entries(rest).map(([name, value]) =>
    KEYWORDS.includes(name) ? `${name}=${literal(value)}` : `**${literal({ [name]: value })}`,
  );
  const key = access.key && ', api_key=os.environ["API_KEY"]';
  return [
    `${key && "import os\n\n"}from variate_client import Client\n`,
    `client = Client(${literal(base())}${key})`,
    `result = client.${route}(`,
    ...[literal(subject ?? null), ...keywords].map((argument) => `${INDENT}${argument},`),
    ")",
    "table = result.to_arrow()  # or to_numpy(), to_pandas()",
  ].join("\n");
}

/** A JSON string is a Python string too. A float is quoted if Python would change its value. */
function pythonAtom(value) {
  if (!isNumber(value)) return CONSTANTS.get(value) ?? JSON.stringify(value);
  const text = String(value);
  const rounded = Math.abs(text) > Number.MAX_SAFE_INTEGER && /^-?[\d.]{17}/.test(text);
  return /[.e]/i.test(text) && (rounded || !Number.isFinite(+text)) ? `"${text}"` : text;
}
