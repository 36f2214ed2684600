// Adds to a TOML file and keeps its comments and layout, which a parser's own writer would lose.
//
// The new text is tried in each likely place, and the parser says which one gives the wanted document. So no way of
// writing TOML can lead to a wrong edit. The result is undefined if no place is right.
import { isDeepStrictEqual } from "node:util";
import { parse, stringify } from "smol-toml";
import type { Config } from "./config.ts";

/** Plain objects, which compare by their members alone. */
const read = (text: string): Config => JSON.parse(JSON.stringify(parse(text.replace(/^\ufeff/, ""))));

function firstThatReadsAs(wanted: Config, candidates: string[]): string | undefined {
  return candidates.find((text) => {
    try {
      return isDeepStrictEqual(read(text), wanted);
    } catch {
      return false;
    }
  });
}

const withLineEndsOf = (text: string, lines: string) =>
  text.includes("\r\n") ? lines.replaceAll("\n", "\r\n") : lines;

/** Adds plain values to a table that is there: below its last value, as dotted keys, or within its braces. */
export function addToToml(
  text: string,
  values: Record<string, unknown>,
  tableOf: (config: Config) => object | undefined,
): string | undefined {
  const wanted = read(text);
  Object.assign(tableOf(wanted) ?? {}, values);
  const lines = stringify(values).trim();
  const insertions = (places: RegExp, addition: (match: RegExpExecArray) => string) =>
    [...text.matchAll(places)].reverse().map((match) => {
      const at = match.index + match[0].length;
      return text.slice(0, at) + withLineEndsOf(text, addition(match)) + text.slice(at);
    });
  const members = lines.replaceAll("\n", ", ");
  return firstThatReadsAs(wanted, [
    ...insertions(/^[ \t]*[^#\s].*/gm, () => `\n${lines}`),
    ...insertions(/^([^#=\n]+\.)[^.=\n]+=.*/gm, ([, table]) => `\n${lines.replace(/^/gm, () => `${table}`)}`),
    // Without a comma first: TOML 1.0 allows none before the closing brace, though our parser does.
    ...insertions(/\{/g, () => ` ${members} `),
    ...insertions(/\{/g, () => ` ${members},`),
  ]);
}

/** Adds tables, and items of lists of tables, at the end of the file. */
export function appendToToml(text: string, tables: Config): string | undefined {
  const addition = `${text.endsWith("\n") ? "" : "\n"}\n${stringify(tables).trim()}\n`;
  return firstThatReadsAs(merged(read(text), tables) as Config, [text + withLineEndsOf(text, addition)]);
}

function merged(old: unknown, added: unknown): unknown {
  if (Array.isArray(old)) return old.concat(added);
  if (typeof old !== "object") return JSON.parse(JSON.stringify(added));
  const members = new Map(Object.entries(old as object));
  for (const [key, value] of Object.entries(added as object))
    members.set(key, merged(members.get(key), value));
  return Object.fromEntries(members);
}
