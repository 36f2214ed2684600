// Puts outside text into a `where` condition.

import { parameterText } from "./query.ts";

/** A value as `where` reads it literally: its quotes, operators and `*` are only text. */
export function quote(value: string | number | bigint): string {
  return `"${parameterText("quote's argument", value).replace(/["\\*]/g, "\\$&")}"`;
}
