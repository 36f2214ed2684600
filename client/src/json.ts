// JSON that loses nothing. `JSON.parse` rounds big integers and forgets repeated keys, and Node 20 has
// neither `JSON.rawJSON` nor a reviver that sees the source, so the text is walked here.

/** A JSON value. An integer that a `number` cannot hold exactly is a `bigint`. */
export type Json = null | boolean | number | bigint | string | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** A JSON value as it was written. `text` is its exact source. */
export type JsonNode =
  | { kind: "object"; text: string; members: JsonMember[] }
  | { kind: "array"; text: string; items: JsonNode[] }
  | { kind: "string" | "number" | "boolean" | "null"; text: string };

/** One member of an object. `key` is decoded; `keyText` is its source, quotes included. */
export interface JsonMember {
  key: string;
  keyText: string;
  value: JsonNode;
}

/** JSON text that is sent as it stands. Make one with {@link rawJson}. */
export class RawJson {
  readonly text: string;

  constructor(text: string) {
    JSON.parse(text);
    // UTF-8 cannot carry half a surrogate pair, but its escape means the same.
    this.text = text.trim().replace(/\p{Surrogate}/gu, (half) => JSON.stringify(half).slice(1, -1));
  }
}

/** Marks JSON text to be sent unchanged, as a whole payload or as a value inside one. */
export function rawJson(text: string): RawJson {
  return new RawJson(text);
}

/** Like `JSON.parse`, but an integer beyond 2^53 - 1 becomes a `bigint`. */
export function parseJson(text: string): Json {
  return nodeValue(parseJsonTree(text));
}

/** Parses JSON into a tree that keeps key order, repeated keys, digits and escapes. */
export function parseJsonTree(text: string): JsonNode {
  // The native parser rejects bad input with a good message, so the walk below can trust the text.
  JSON.parse(text);
  let at = 0;

  const skip = (characters: string) => {
    while (at < text.length && characters.includes(text.charAt(at))) at++;
  };
  const closes = (bracket: string) => {
    skip(" \t\r\n,");
    if (text[at] !== bracket) return false;
    at++;
    return true;
  };
  const read = (): JsonNode => {
    skip(" \t\r\n:");
    const start = at;
    const first = text[at++];
    if (first === "{") {
      const members: JsonMember[] = [];
      while (!closes("}")) {
        const keyText = read().text;
        members.push({ key: JSON.parse(keyText), keyText, value: read() });
      }
      return { kind: "object", text: text.slice(start, at), members };
    }
    if (first === "[") {
      const items: JsonNode[] = [];
      while (!closes("]")) items.push(read());
      return { kind: "array", text: text.slice(start, at), items };
    }
    if (first === '"') {
      while (text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
      return { kind: "string", text: text.slice(start, ++at) };
    }
    while (at < text.length && !" \t\r\n,]}".includes(text.charAt(at))) at++;
    const kind = first === "n" ? "null" : first === "t" || first === "f" ? "boolean" : "number";
    return { kind, text: text.slice(start, at) };
  };
  return read();
}

/** The value that a node stands for. The last of a repeated key wins. */
export function nodeValue(node: JsonNode): Json {
  if (node.kind === "array") return node.items.map(nodeValue);
  // `fromEntries` makes `__proto__` an ordinary key, where an assignment would set the prototype.
  if (node.kind === "object") return Object.fromEntries(node.members.map((m) => [m.key, nodeValue(m.value)]));
  if (node.kind !== "number") return JSON.parse(node.text);
  const number = Number(node.text);
  return Number.isSafeInteger(number) || !/^-?\d+$/.test(node.text) ? number : BigInt(node.text);
}

/** An object's member by name, or `undefined`. The last of a repeated key wins. */
export function nodeMember(node: JsonNode | undefined, key: string): JsonNode | undefined {
  return node?.kind === "object" ? node.members.findLast((member) => member.key === key)?.value : undefined;
}
