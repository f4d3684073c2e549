// What a JSON Schema allows, as the few shapes that the form can edit.

import { entriesOf, entryOf, exampleOf } from "./catalog.js";
import { isNumber, isObject } from "./json.js";

const MAX_LIST_LENGTH = 100; // more members than this are edited as JSON
const FIRST_TYPES = { distribution: "normal", process: "brownian_motion", copula: "gaussian" };

const isAtom = (value) => isNumber(value) || typeof value === "string";
const alternatives = (schema) => (schema.anyOf ? schema.anyOf.flatMap(alternatives) : [schema]);

/** Each shape has a `kind`, which picks its editor; a `name`; its `schema`; and a `blank` value. */
export function shapesOf(schema) {
  const shapes = alternatives(schema).map(shapeOf).filter(Boolean);
  // One box takes a number or a formula alike.
  const [number, text] = ["number", "text"].map((kind) => shapes.find((s) => s.kind === kind));
  if (number && text?.name === "formula") number.name = "number or formula";
  return shapes.filter((shape) => !(number && ["text", "choice"].includes(shape.kind)));
}

/** The shape that a value has, the first if there is no value, or none if it fits none. */
export function shapeFor(shapes, value) {
  if (value == null) return shapes[0];
  return (
    shapes.findLast((shape) => shape.fits(value) && shape.suits?.(value) !== false) ??
    shapes.find((shape) => shape.fits(value))
  );
}

function shapeOf(schema) {
  const shape = (kind, name, fits, blank) => ({ kind, name, schema, fits, blank });
  const section = schema["x-section"];
  if (section) {
    const type = () => FIRST_TYPES[section] ?? entriesOf(section)[0].type;
    const fits = (value) => isObject(value) || typeof value === "string";
    const blank = () => exampleOf(section, type());
    // A model's variable may be either. A `poisson` is the process if it has a horizon.
    const isProcess = (value) =>
      Boolean(entryOf("process", value)) && ("horizon" in value || !entryOf("distribution", value));
    const suits = (value) => isObject(value) && (section !== "process" || isProcess(value));
    return { ...shape("specification", section, fits, blank), suits };
  }
  if (schema.enum) {
    return shape(
      "choice",
      "choice",
      (value) => schema.enum.includes(value),
      () => schema.enum[0],
    );
  }
  switch (schema.type) {
    case "boolean":
      return shape(
        "flag",
        "flag",
        (value) => typeof value === "boolean",
        () => false,
      );
    case "number":
    case "integer":
      return shape("number", "number", isAtom, () => 1);
    case "string":
      if (schema.format === "expression") return shape("text", "formula", isAtom, () => "1");
      return shape("text", "text", isAtom, () => "");
    case "array":
      return { schema, ...listShape(schema) };
    case "object":
      if (schema.properties) return shape("record", "fields", isObject, () => blankRecord(schema));
      return shape("map", "names", isObject, () => ({ a: blankOf(schema.additionalProperties) }));
    default:
      return null;
  }
}

function listShape(schema) {
  const [member] = shapesOf(schema.items);
  const listOf = (fits) => (value) => Array.isArray(value) && value.every(fits);
  if (schema.maxItems === 2) {
    const fits = (value) =>
      listOf((end) => end === null || isAtom(end))(value) && value.length === 2;
    return { kind: "interval", name: "interval", fits, blank: () => [0, 1] };
  }
  if (member.kind === "number") {
    return { kind: "numbers", name: "list", fits: listOf(isAtom), blank: () => [1, 1] };
  }
  const matrix = member.kind === "numbers";
  return {
    kind: "list",
    name: matrix ? "matrix" : member.kind === "text" ? "labels" : "list",
    fits: (value) => Array.isArray(value) && value.length <= MAX_LIST_LENGTH,
    suits: (value) => member.kind !== "text" || value.every((label) => typeof label === "string"),
    blank: () =>
      matrix
        ? [
            [1, 0],
            [0, 1],
          ]
        : [member.blank()],
  };
}

export const blankOf = (schema) => shapesOf(schema)[0].blank();

function blankRecord({ properties, required = [] }) {
  return Object.fromEntries(required.map((name) => [name, blankOf(properties[name])]));
}
