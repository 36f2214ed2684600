// Completes the names of fields in a `where` condition.

import { type AuditEvent, FACET_NAMES, type Json } from "edge-audit-client";
import { joinPath } from "./payload.ts";

/** The fields that every log has. */
export const COMMON_FIELDS: readonly string[] = [...FACET_NAMES, "timestamp"];

const MAX_OPTIONS = 8;
/** A payload may hold half a million values, and its keys may be ids that never repeat. */
const MAX_PATHS = 2000;
const MAX_VALUES_AN_EVENT = 2000;
/** A name with any other character could be read as search syntax, so it is not offered. */
const PLAIN_NAME = /^[\p{L}_@$][\p{L}\p{N}_@$.-]{0,199}$/u;
const NAME_AT_END = /(?<=^|[\s(])[-!]?(?<name>(?:[\p{L}_@$][\p{L}\p{N}_@$.-]*)?)$/u;
const NAME_AT_START = /^[\p{L}\p{N}_@$.-]*:?/u;
const OPERATOR = /^(AND|OR|NOT)$/;

/** The common fields, and then the payload paths of these events. */
export function fieldsIn(events: AuditEvent[]): string[] {
  const paths = new Set<string>();
  for (const { payload } of events) {
    const queue: [path: string, value: Json][] = [["", payload]];
    for (const [path, value] of queue) {
      if (value === null || typeof value !== "object") {
        if (paths.size < MAX_PATHS && PLAIN_NAME.test(path)) paths.add(path);
        continue;
      }
      for (const [key, child] of Object.entries(value).slice(0, MAX_VALUES_AN_EVENT - queue.length)) {
        // A path passes through an array without naming the element.
        queue.push([Array.isArray(value) ? path : joinPath(path, key), child]);
      }
    }
  }
  return [...new Set([...COMMON_FIELDS, ...[...paths].sort()])];
}

/** What has been typed of a field's name before the caret, or `undefined` where no name can stand. */
export function nameBefore(text: string, caret: number): string | undefined {
  const before = text.slice(0, caret).replace(/"(?:[^"\\]|\\.)*"/gs, "x");
  if (before.includes('"') || isAmongValues(before)) return undefined;
  const name = NAME_AT_END.exec(before)?.groups?.name;
  if (name === undefined || OPERATOR.test(name) || !text.slice(0, caret).endsWith(name)) return undefined;
  const followsOperator = /[:<>=]\s*$/.test(before.slice(0, before.length - name.length));
  return followsOperator ? undefined : name;
}

/** Whether the text ends inside `field:(…)` or a range. */
function isAmongValues(text: string): boolean {
  const open: string[] = [];
  for (const [bracket] of text.matchAll(/:\s*\(|[([{)\]}]/g)) {
    if (")]}".includes(bracket)) open.pop();
    else open.push(bracket);
  }
  return open.some((bracket) => bracket !== "(");
}

/** The fields that start with what was typed, and then those with a later part that does. */
export function matchingFields(fields: readonly string[], typed: string): string[] {
  const wanted = typed.toLowerCase();
  const starting = fields.filter((field) => field.toLowerCase().startsWith(wanted));
  const within = fields.filter((field) =>
    [".", "_"].some((separator) => field.toLowerCase().includes(separator + wanted)),
  );
  return [...new Set([...starting, ...within])].slice(0, MAX_OPTIONS);
}

/** The text with `field:` in place of the name around the caret, and the caret's place after it. */
export function complete(text: string, caret: number, field: string): { text: string; caret: number } {
  const head = `${text.slice(0, caret - (nameBefore(text, caret) ?? "").length)}${field}:`;
  return { text: head + text.slice(caret).replace(NAME_AT_START, ""), caret: head.length };
}
