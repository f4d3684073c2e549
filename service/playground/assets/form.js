// The form, made from the catalog's schemas.
//
// An editor takes a `slot`: {value, set, pointer, name, hint}. Typing calls `set`, which changes
// the request in place. A change of structure then calls `rebuild`, which makes the form anew.

import { entriesOf, entryOf, exampleOf } from "./catalog.js";
import { byId, element, menu, prose } from "./dom.js";
import { copyOf, isObject, numberOrText, parse, splitAtCommas, stringify } from "./json.js";
import { blankOf, shapeFor, shapesOf } from "./shapes.js";

const COMMON = {
  n: { type: "integer", default: 1, description: "How many rows." },
  seed: { type: "integer", default: "random", description: "From 0 to 2^64 − 1." },
};
const ADVANCED = {
  source: { "x-section": "source", description: "Where the uniforms come from." },
  stream: { type: "string", description: "Names an independent stream under the seed." },
  offset: { type: "integer", default: 0, description: "The index of the first row." },
  rows: {
    type: "array",
    items: { type: "integer" },
    description: "Row numbers, in any order, in place of n and offset.",
  },
  dtype: { enum: ["float64", "float32"], default: "float64" },
};
const EDITORS = { number, text, choice, flag, numbers, interval, list, map, record, specification };

let edited, rebuild;

/** Show `request`, and call `changed` after each edit of it. */
export function showForm(request, changed) {
  const form = byId("form");
  let unfolded = false;
  edited = changed;
  rebuild = (focus = document.activeElement.id) => {
    const section = "process" in request ? "process" : "distribution";
    const subject = member(request, section, { pointer: "" });
    const advanced = element(
      "details",
      { open: unfolded || Object.keys(ADVANCED).some((name) => name in request) },
      element("summary", {}, "Source, stream and offset"),
      fields(ADVANCED, request, { pointer: "" }),
    );
    advanced.addEventListener("toggle", () => (unfolded = advanced.open));
    const known = [section, "format", "csv_escape", ...Object.keys({ ...COMMON, ...ADVANCED })];
    form.replaceChildren(
      editor({ "x-section": section }, subject),
      element("div", { class: "common" }, fields(COMMON, request, { pointer: "" })),
      advanced,
      ...unknownFields(known, request, { pointer: "" }),
    );
    byId(focus)?.focus();
  };
  rebuild();
}

const idOf = (slot, part = "value") => `${part}:${encodeURI(slot.pointer.toWellFormed())}`;

/** The slot of one member of an object or a list. */
function member(holder, key, parent, name = key) {
  const step = String(key).replaceAll("~", "~0").replaceAll("/", "~1");
  function set(value) {
    if (value !== undefined) holder[key] = value;
    else if (Array.isArray(holder)) holder[key] = null;
    else delete holder[key];
    edited();
  }
  return { value: holder[key], set, pointer: `${parent.pointer}/${step}`, name };
}

function replace(slot, value, focus) {
  slot.set(value);
  rebuild(focus);
}

function editor(schema, slot) {
  const shape = shapeFor(shapesOf(schema), slot.value);
  const made = shape ? EDITORS[shape.kind](shape, slot) : json(slot);
  return element("div", { class: "editor", "data-pointer": slot.pointer }, made);
}

/** A menu of the shapes that a value may take, if there are several. */
function shapeMenu(schema, slot) {
  const shapes = shapesOf(schema);
  if (shapes.length < 2) return null;
  const choose = (name) => replace(slot, shapes.find((shape) => shape.name === name).blank());
  const attributes = {
    id: idOf(slot, "shape"),
    class: "quiet",
    "aria-label": `Kind of ${slot.name}`,
  };
  return menu(
    shapes.map(({ name }) => name),
    shapeFor(shapes, slot.value)?.name,
    choose,
    attributes,
  );
}

function fields(properties, holder, parent, required = []) {
  const made = Object.entries(properties).map(([name, schema]) => {
    const slot = { ...member(holder, name, parent), hint: schema.default };
    const kind = shapeFor(shapesOf(schema), slot.value)?.kind;
    const nested = ["list", "map", "specification"].includes(kind);
    const removable = nested && slot.value != null && !required.includes(name);
    const narrow = ["number", "flag"].includes(kind) && !schema.anyOf?.some((s) => s.format);
    const note = schema.description && element("p", { class: "note" }, prose(schema.description));
    return element(
      "div",
      { class: narrow ? "field narrow" : "field" },
      element(
        "div",
        { class: "head" },
        element("label", { for: idOf(slot) }, name),
        shapeMenu(schema, slot),
        removable && removeButton(slot, () => replace(slot, undefined, idOf(slot))),
      ),
      nested ? [note, editor(schema, slot)] : [editor(schema, slot), note],
    );
  });
  return element("div", { class: "fields" }, made);
}

/** Fields that the schema does not know stay in sight, so that their errors have a place. */
function unknownFields(known, holder, parent) {
  return Object.keys(holder)
    .filter((name) => !known.includes(name))
    .map((name) => {
      const slot = member(holder, name, parent);
      const label = element("label", { for: idOf(slot) }, name);
      const head = element(
        "div",
        { class: "head" },
        label,
        removeButton(slot, () => replace(slot)),
      );
      return element("div", { class: "field", "data-pointer": slot.pointer }, head, json(slot));
    });
}

function removeButton(slot, onclick) {
  const attributes = { class: "quiet remove", "aria-label": `Remove ${slot.name}`, onclick };
  return element("button", attributes, "×");
}

function addButton(slot, onclick, part = "add") {
  const attributes = { id: idOf(slot, part), class: "add", "aria-label": `Add to ${slot.name}` };
  return element("button", { ...attributes, onclick }, "+ Add");
}

/** In place of a compound value that is absent. */
const createButton = (shape, slot) => addButton(slot, () => replace(slot, shape.blank()), "value");

function box(slot, shown, read, placeholder = slot.hint) {
  return element("input", {
    id: idOf(slot),
    value: shown,
    placeholder: placeholder === undefined || placeholder === null ? null : String(placeholder),
    "aria-label": slot.name,
    autocomplete: "off",
    autocapitalize: "off",
    spellcheck: "false",
    oninput: ({ target }) => slot.set(target.value.trim() ? read(target.value) : undefined),
  });
}

function number(_shape, slot) {
  return box(slot, slot.value, numberOrText);
}

function text(_shape, slot) {
  return box(slot, slot.value, String);
}

function numbers(_shape, slot) {
  const read = (typed) => splitAtCommas(typed).filter(Boolean).map(numberOrText);
  return box(slot, slot.value?.join(", "), read, "numbers, with commas between");
}

function json(slot) {
  function read(typed) {
    try {
      return parse(typed);
    } catch {
      return typed; // the service will say what it wants instead
    }
  }
  return box(slot, stringify(slot.value), read);
}

function choice({ schema }, slot) {
  const options = [["", slot.hint ? `default (${slot.hint})` : "default"], ...schema.enum];
  const choose = (value) => replace(slot, value || undefined);
  return menu(options, slot.value ?? "", choose, { id: idOf(slot) });
}

function flag(_shape, slot) {
  const onchange = (event) => slot.set(event.target.checked);
  const checked = Boolean(slot.value ?? slot.hint);
  return element("input", { id: idOf(slot), type: "checkbox", checked, onchange });
}

function interval(_shape, slot) {
  const ends = [...(slot.value ?? slot.hint ?? [null, null])];
  const boxes = [
    ["low", "−∞"],
    ["high", "∞"],
  ].map(([end, open], i) => {
    const part = member(ends, i, slot, `${slot.name} ${end}`);
    function set(value) {
      part.set(value);
      slot.set(ends);
    }
    return box({ ...part, set }, /Infinity/.test(ends[i]) ? null : ends[i], numberOrText, open);
  });
  return element("div", { class: "row" }, boxes[0], "to", boxes[1]);
}

function list(shape, slot) {
  const { value: members } = slot;
  if (!members) return createButton(shape, slot);
  const rows = members.map((_, i) => {
    const part = member(members, i, slot, `${slot.name} ${i + 1}`);
    function remove() {
      if (members.length > 1) replace(slot, members.toSpliced(i, 1), idOf(slot, "add"));
      else replace(slot, undefined, idOf(slot));
    }
    return element(
      "div",
      { class: "row" },
      editor(shape.schema.items, part),
      removeButton(part, remove),
    );
  });
  const another = () => (members.length ? copyOf(members.at(-1)) : blankOf(shape.schema.items));
  return [...rows, addButton(slot, () => replace(slot, [...members, another()]))];
}

function map(shape, slot) {
  const { value: members } = slot;
  if (!members) return createButton(shape, slot);
  const schema = shape.schema.additionalProperties;
  const rows = Object.keys(members).map((key, i) => {
    const part = member(members, key, slot);
    function rename({ target }) {
      const name = target.value.trim();
      const taken = name !== key && Object.hasOwn(members, name);
      target.setCustomValidity(taken ? `There is already a ${name}.` : "");
      if (!target.reportValidity()) return;
      const pairs = Object.entries(members).map(([old, value]) => [
        old === key ? name : old,
        value,
      ]);
      const caret = target.selectionStart;
      replace(slot, Object.fromEntries(pairs));
      byId(target.id).setSelectionRange(caret, caret);
    }
    function remove() {
      part.set(undefined);
      rebuild(idOf(slot, "add"));
    }
    const name = element("input", {
      id: idOf(slot, `name${i}`),
      value: key,
      "aria-label": `Name ${i + 1} of ${slot.name}`,
      autocapitalize: "off",
      spellcheck: "false",
      oninput: rename,
    });
    const head = element(
      "div",
      { class: "row" },
      name,
      shapeMenu(schema, part),
      removeButton(part, remove),
    );
    return element("div", { class: "named" }, head, editor(schema, part));
  });
  function add() {
    let count = 1;
    while (`a${count}` in members) count++;
    const focus = idOf(slot, `name${rows.length}`);
    replace(slot, { ...members, [`a${count}`]: blankOf(schema) }, focus);
  }
  return [...rows, addButton(slot, add)];
}

function record(shape, slot) {
  if (!slot.value) return createButton(shape, slot);
  const { properties, required } = shape.schema;
  return element(
    "div",
    { class: "nest" },
    fields(properties, slot.value, slot, required),
    unknownFields(Object.keys(properties), slot.value, slot),
  );
}

function specification({ schema }, slot) {
  const section = schema["x-section"];
  const entry = entryOf(section, slot.value);
  const types = entriesOf(section).map(({ type }) => type);
  const absent = section === "source" ? "default (philox)" : "none";
  const options = entry ? types : [["", slot.value == null ? absent : "unknown type"], ...types];
  const choose = (type) => replace(slot, type ? exampleOf(section, type) : undefined);
  const attributes = { id: idOf(slot), class: "type", "aria-label": `Type of ${slot.name}` };
  const chooser = menu(options, entry?.type ?? "", choose, attributes);
  // The type of the whole request is in the page's heading.
  const headed = entry && section !== "source" && slot.pointer === `/${section}`;
  const head = element("div", { "data-pointer": `${slot.pointer}/type` }, !headed && chooser);
  if (!entry) return head;

  const holder = isObject(slot.value) ? slot.value : objectFor(entry.type, slot);
  const { type: _, names, method, ...properties } = entry.parameters.properties;
  if (names) properties.names = names;
  if (method && (entry.methods.length > 1 || holder.method)) {
    const chosen = entry.methods.find((name) => name === holder.method) ?? method.default;
    const description = headed && entry.method_notes[chosen];
    properties.method = { enum: entry.methods, default: method.default, description };
  }
  return element(
    "div",
    { class: "nest" },
    head,
    fields(properties, holder, slot, entry.parameters.required),
    unknownFields(Object.keys(entry.parameters.properties), holder, slot),
  );
}

/** The object that a bare name stands for. It takes the name's place at its first edit. */
function objectFor(type, slot) {
  return new Proxy(
    { type },
    {
      set(object, name, value) {
        object[name] = value;
        slot.set(object);
        return true;
      },
    },
  );
}
