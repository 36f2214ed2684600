// Writes values as JSON. `JSON.stringify` turns an error, a Set or NaN into `{}` or `null` without a word. Here a
// value keeps its content, or a mark says what stood there.

import { RawJson } from "./json.ts";

/** An error can lead into a dense graph, such as a socket's. After this many circles, the rest of it is cut. */
const MAX_CIRCLES = 1000;

/**
 * Like `JSON.stringify`, but writes a `bigint` as its digits, `rawJson` as its text, an error as its name and
 * message, and a collection as its members. A value that hides its content becomes a mark, such as
 * `{"unwritable": "Promise"}`. A circle of plain objects is a `TypeError`.
 */
export function stringifyJson(root: unknown): string {
  const ancestors: object[] = [];
  const path: string[] = [];
  /** How many of the ancestors are errors or collections. The app has little say in what those hold. */
  let opened = 0;
  let circles = 0;

  function refuse(why: string): never {
    const where = path.length > 0 ? ` at ${path.join(".")}` : "";
    throw new TypeError(`The value${where} cannot be written as JSON: ${why}.`);
  }

  function writeMember(key: string, value: unknown): string | undefined {
    path.push(key);
    const text = write(value);
    path.pop();
    return text;
  }

  function write(given: unknown): string | undefined {
    const value = applyToJson(given, path.at(-1) ?? "");
    if (!isObject(value)) return writePrimitive(value);
    if (value instanceof RawJson) return value.text;
    if (isNativeRawJson(value)) return JSON.stringify(value);
    if (circles >= MAX_CIRCLES) return mark("too large");
    if (ancestors.includes(value)) {
      circles++;
      return opened > 0 ? mark("circular") : refuse("it is circular");
    }
    const content = contentOf(value);
    if (content !== undefined)
      return isObject(content) ? writeContent(value, content) : writePrimitive(content);
    const name = value.constructor?.name || tagOf(value);
    // The whole, or an item of a batch, would be nothing but a mark.
    if (!ancestors.every(Array.isArray)) return mark(name);
    return refuse(`this ${name} shows no content. Pass its data, or give it a toJSON method`);
  }

  function writeContent(value: object, content: object): string {
    const opens = Number(content !== value);
    opened += opens;
    ancestors.push(value);
    const text = Array.isArray(content) ? writeArray(content) : writeObject(content);
    ancestors.pop();
    opened -= opens;
    if (opened === 0) circles = 0;
    return text;
  }

  function writeArray(items: unknown[]): string {
    return `[${Array.from(items, (item, index) => writeMember(String(index), item) ?? "null").join(",")}]`;
  }

  function writeObject(object: object): string {
    const members: string[] = [];
    for (const [key, value] of Object.entries(object)) {
      const text = writeMember(key, value);
      if (text !== undefined) members.push(`${JSON.stringify(key)}:${text}`);
    }
    return `{${members.join(",")}}`;
  }

  const text = write(root);
  if (text === undefined) throw new TypeError(`A value of type ${typeof root} cannot be written as JSON.`);
  return text;
}

/** An object, since a text could be taken for an id: every promise that was not awaited would be the same tenant. */
function mark(what: string): string {
  return JSON.stringify({ unwritable: what });
}

/** A `bigint` is not asked, though some apps give it a `toJSON`. Nor is an invalid date, which would say null. */
function applyToJson(value: unknown, key: string): unknown {
  if (!isObject(value) || !("toJSON" in value) || typeof value.toJSON !== "function") return value;
  return tagOf(value) === "Date" && Number.isNaN(Number(value)) ? String(value) : value.toJSON(key);
}

/** Gives `undefined` for `undefined` and for a function, which are no data. */
function writePrimitive(value: unknown): string | undefined {
  if (typeof value === "bigint") return String(value);
  const needsText = typeof value === "symbol" || (typeof value === "number" && !Number.isFinite(value));
  return JSON.stringify(needsText ? String(value) : value);
}

/** What to write for an object: an array, an object's own fields, or a primitive. `undefined` if it is hidden. */
function contentOf(value: object): unknown {
  if (Array.isArray(value) || Object.getPrototypeOf(value) === Object.prototype) return value;
  if (isError(value)) {
    const { name, message, cause, errors } = value as AggregateError;
    return { name, message, cause, errors, ...(value as object) };
  }
  switch (tagOf(value)) {
    case "Set":
      return [...(value as Set<unknown>)];
    case "Map": {
      const pairs = [...(value as Map<unknown, unknown>)];
      return pairs.every(([key]) => typeof key === "string") ? Object.fromEntries(pairs) : pairs;
    }
    case "Headers":
    case "URLSearchParams":
    case "FormData":
      return valuesByName(value as Iterable<[string, unknown]>);
    case "ArrayBuffer":
    case "SharedArrayBuffer":
      return [...new Uint8Array(value as ArrayBuffer)];
    case "DataView": {
      const { buffer, byteOffset, byteLength } = value as DataView;
      return [...new Uint8Array(buffer, byteOffset, byteLength)];
    }
    case "Number":
    case "String":
    case "Boolean":
    case "BigInt":
      return value.valueOf();
  }
  if (ArrayBuffer.isView(value)) return [...(value as Uint8Array)];
  if (Object.keys(value).length > 0) return value;
  // A regular expression, or a class that says how it is to be shown.
  const text = value.toString?.();
  if (typeof text === "string" && !text.startsWith("[object ")) return text;
  return mayHideContent(value) ? undefined : value;
}

/** As an object, where redaction rules find the names. A repeated name gets a list. */
function valuesByName(pairs: Iterable<[string, unknown]>): object {
  const lists = new Map<string, unknown[]>();
  for (const [name, value] of pairs) lists.set(name, [...(lists.get(name) ?? []), value]);
  return Object.fromEntries([...lists].map(([name, list]) => [name, list.length > 1 ? list : list[0]]));
}

/**
 * Whether an object without fields is built in, or has a class with methods or private fields. Its getters are not
 * read: what a class keeps out of its fields is often a secret.
 */
function mayHideContent(value: object): boolean {
  if (tagOf(value) !== "Object") return true;
  // The last prototype is `Object.prototype`, of this realm or another.
  for (
    let at = Object.getPrototypeOf(value);
    at && Object.getPrototypeOf(at);
    at = Object.getPrototypeOf(at)
  ) {
    if (Reflect.ownKeys(at).some((key) => key !== "constructor") || /#\S/.test(String(at.constructor)))
      return true;
  }
  return false;
}

/** Unlike `instanceof`, this knows a value from another realm, such as a frame or a test runner's sandbox. */
function tagOf(value: object): string {
  return Object.prototype.toString.call(value).slice("[object ".length, -1);
}

function isError(value: object): boolean {
  return value instanceof Error || ["Error", "DOMException"].includes(tagOf(value));
}

function isObject(value: unknown): value is object {
  return typeof value === "object" && value !== null;
}

function isNativeRawJson(value: object): boolean {
  return (JSON as { isRawJSON?: (value: object) => boolean }).isRawJSON?.(value) ?? false;
}
