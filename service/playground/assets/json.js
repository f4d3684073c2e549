// JSON that keeps every digit. JSON.parse alone would round a seed above 2^53.

const TOKEN = /"[^"\\]*(?:\\.[^"\\]*)*"|[[\]{}]|[^\s,:[\]{}"]+/g;
const DECIMAL = /^(?:\+|(-))?(?=\.?\d)0*(\d*)(?:\.(\d*))?(e[-+]?\d+)?$/i;
const LONG_INTEGER = /[[,:]\s*-?\d{16,}\s*[,\]}]/;
const MAX_DEPTH = 64;
const LINE_WIDTH = 48;

/** A number, as it was written. */
export class Numeral {
  constructor(text) {
    this.text = text;
  }

  toString() {
    return this.text;
  }
}

export const isNumber = (value) =>
  value instanceof Numeral || typeof value === "number" || typeof value === "bigint";

export const isObject = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value) && !isNumber(value);

/** What someone typed: a number if it is one (".5" and "+1" too), else the text. */
export function numberOrText(text) {
  const [matched, sign, whole, fraction, exponent] = DECIMAL.exec(text.trim()) ?? [];
  if (!matched) return text;
  return new Numeral(
    `${sign ?? ""}${whole || 0}${fraction ? `.${fraction}` : ""}${exponent ?? ""}`,
  );
}

/** A typed list. Inside a model a member may be a formula, such as max(a, b), which stays whole. */
export function splitAtCommas(text) {
  const parts = [""];
  let depth = 0;
  for (const mark of text) {
    depth += (mark === "(") - (mark === ")");
    if (mark === "," && depth <= 0) parts.push("");
    else parts[parts.length - 1] += mark;
  }
  return parts.map((part) => part.trim());
}

/** Throws a SyntaxError for what is not JSON, repeats a key or is nested absurdly. */
export function parse(text, readNumber = (digits) => new Numeral(digits)) {
  JSON.parse(text); // so the tokens below are known to be in order
  const tokens = text.match(TOKEN);
  let next = 0;

  function read(depth) {
    if (depth > MAX_DEPTH) throw new SyntaxError(`it is nested more than ${MAX_DEPTH} deep`);
    const token = tokens[next++];
    if (token !== "[" && token !== "{") {
      return /^[-\d]/.test(token) ? readNumber(token) : JSON.parse(token);
    }
    const members = [];
    while (tokens[next] !== "]" && tokens[next] !== "}") members.push(read(depth + 1));
    next++;
    return token === "[" ? members : paired(members);
  }

  return read(0);
}

function paired(members) {
  const pairs = new Map();
  for (let i = 0; i < members.length; i += 2) {
    if (pairs.has(members[i])) throw new SyntaxError(`the key "${members[i]}" is given twice`);
    pairs.set(members[i], members[i + 1]);
  }
  return Object.fromEntries(pairs);
}

/** An answer of the service: plain numbers, and a BigInt for a count that a double would round. */
export function parseAnswer(text) {
  if (!LONG_INTEGER.test(text)) return JSON.parse(text);
  return parse(text, (digits) =>
    /^-?\d+$/.test(digits) && !Number.isSafeInteger(+digits) ? BigInt(digits) : +digits,
  );
}

const jsonAtom = (value) => (isNumber(value) ? String(value) : JSON.stringify(value));

/** JSON on one line or, given an `indent`, broken where it is long. `atom` writes the leaves. */
export function stringify(value, { indent = null, margin = "", atom = jsonAtom } = {}) {
  const list = Array.isArray(value);
  if (!list && !isObject(value)) return atom(value);
  const inner = margin + (indent ?? "");
  const members = Object.entries(value)
    .filter(([, member]) => member !== undefined)
    .map(([key, member]) => {
      const written = stringify(member, { indent, margin: inner, atom });
      return list ? written : `${atom(key)}: ${written}`;
    });
  const [open, close] = list ? "[]" : "{}";
  const line = open + members.join(", ") + close;
  if (!indent || line.length <= LINE_WIDTH || (list && value.every(isNumber))) return line;
  return `${open}\n${inner}${members.join(`,\n${inner}`)}\n${margin}${close}`;
}

export const copyOf = (value) => parse(stringify(value));
