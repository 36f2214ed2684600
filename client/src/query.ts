// Turns parameters into a query string. A value that would select other events than were meant is a `TypeError`.

import type { Selection } from "./types.ts";

/** Where null means "from the start", as it does when a saved position is read back. */
const CURSORS = ["starting_after", "ending_before", "after"];
const UNDEFINED_TENANT =
  "tenant is undefined, so every tenant's events are selected. Use forTenant(id), or leave tenant out.";

export function encodeQuery(params: object): string {
  const query = new URLSearchParams();
  for (const [name, value] of Object.entries(params)) {
    if (value === undefined || (value === null && CURSORS.includes(name))) continue;
    if (name === "filter") appendFilters(query, value);
    else for (const item of valuesOf(name, value)) query.append(name, parameterText(name, item));
  }
  const text = query.toString();
  return text && `?${text}`;
}

function appendFilters(query: URLSearchParams, filter: unknown): void {
  if (!isRecord(filter)) {
    throw new TypeError('filter must be an object of paths and values, such as { "actor.id": 7 }.');
  }
  for (const [field, wanted] of Object.entries(filter)) {
    const name = `The filter on "${field}"`;
    for (const value of valuesOf(name, wanted)) {
      const text = value === null ? "null" : parameterText(name, value);
      if (field.includes(":")) query.append(`filter[${field}]`, text);
      else query.append("filter", `${field}:${text}`);
    }
  }
}

function valuesOf(name: string, value: unknown): unknown[] {
  const values = Array.isArray(value) || value instanceof Set ? [...value] : [value];
  // Skipping an empty list would select more events than was meant, and a selection may be used to erase.
  if (values.length === 0 && name !== "by") throw new TypeError(`${name} has no value.`);
  return values;
}

/** One value as text. An object needs a text of its own, as a database's id has. */
export function parameterText(name: string, value: unknown): string {
  if (value == null || Number.isNaN(value instanceof Date ? value.getTime() : value)) {
    throw new TypeError(`${name} has no value.`);
  }
  if (value instanceof Date) return value.toISOString();
  if (["string", "number", "bigint", "boolean"].includes(typeof value)) return String(value);
  const text = typeof value === "object" && !Array.isArray(value) ? value.toString?.() : undefined;
  if (typeof text === "string" && !text.startsWith("[object ")) return text;
  throw new TypeError(`${name} must be a string or a number.`);
}

/** Checks a selection before it is sent. Its warnings are printed too, since many callers read none. */
export function checkSelection(selection: Selection): string[] {
  requireRecord(selection);
  if (!("tenant" in selection) || selection.tenant !== undefined) return [];
  console.warn(`edge-audit-client: ${UNDEFINED_TENANT}`);
  return [UNDEFINED_TENANT];
}

/** A `Map`, `URLSearchParams` or a promise has no fields, so it would select everything. */
export function requireRecord(params: unknown): void {
  if (!isRecord(params))
    throw new TypeError('The parameters must be an object, such as { action: "login" }.');
}

function isRecord(value: unknown): value is object {
  return (
    typeof value === "object" && value !== null && !(Symbol.iterator in value) && !(value instanceof Promise)
  );
}
