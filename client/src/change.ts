// Replays an event's changes. The rules are part of the log's format, and must give the very text that
// crates/core/src/event/change/ gives.

import { utf8 } from "./bytes.ts";
import { type JsonNode, nodeMember, nodeValue, parseJsonTree } from "./json.ts";

/** The most appended text that a payload shows, as JSON without its quotes. */
const SHOWN_BYTES = 512 * 1024;
const LAST_OFFSET = 2n ** 63n - 1n;

interface Member {
  key: string;
  keyText: string;
  valueText: string;
}

interface Chunk {
  field: string;
  text: string;
  offset: bigint;
}

interface Change {
  unset?: string[];
  timestamp?: string;
  append?: { field: string; text: string };
  offset?: number | bigint;
}

export class Replay {
  timestamp: string;
  #members: Member[];
  /** The appended texts, sorted by offset, which is the order in which the payload shows them. */
  readonly #chunks: Chunk[] = [];
  /** The greatest offset at which each member was edited. The time is under `null`. */
  readonly #editedAt = new Map<string | null, bigint>();

  constructor(payload: string, timestamp: string) {
    this.#members = membersOf(parseJsonTree(payload));
    this.timestamp = timestamp;
  }

  /** Applies the content of a `change` entry. */
  apply(content: string): void {
    const tree = parseJsonTree(content);
    const change = nodeValue(tree) as Change;
    const offset = change.offset === undefined ? undefined : BigInt(change.offset);
    // Changes can arrive out of order. An edit is ignored if its member was already edited at a greater
    // offset.
    const claimEdit = (name: string | null) => {
      if (offset === undefined) return true;
      if (offset < (this.#editedAt.get(name) ?? offset)) return false;
      this.#editedAt.set(name, offset);
      return true;
    };
    const set = membersOf(nodeMember(tree, "set")).filter(({ key }) => claimEdit(key));
    const unset = change.unset?.filter(claimEdit);
    this.#members = set.reduce(withMember, this.#members).filter(({ key }) => !unset?.includes(key));
    if (change.timestamp !== undefined && claimEdit(null)) this.timestamp = change.timestamp;
    if (change.append) {
      const chunk = { ...change.append, offset: offset ?? LAST_OFFSET };
      const position = this.#chunks.findLastIndex((earlier) => earlier.offset <= chunk.offset) + 1;
      this.#chunks.splice(position, 0, chunk);
    }
  }

  /** The payload's exact text after the changes so far. */
  payload(): string {
    let members = this.#members;
    let room = SHOWN_BYTES;
    for (const field of new Set(this.#chunks.map((chunk) => chunk.field))) {
      const own = this.#members.findLast(({ key }) => key === field)?.valueText;
      let value = own?.startsWith('"') ? own.slice(0, -1) : '"';
      let truncated = false;
      for (const { text } of this.#chunks.filter((chunk) => chunk.field === field)) {
        const escaped = JSON.stringify(text).slice(1, -1);
        const bytes = utf8(escaped).length;
        truncated = bytes > room;
        if (truncated) break;
        room -= bytes;
        value += escaped;
      }
      members = withMember(members, named(field, `${value}"`));
      if (truncated) members = withMember(members, named(`${field}_truncated`, "true"));
    }
    return `{${members.map(({ keyText, valueText }) => `${keyText}:${valueText}`).join(",")}}`;
  }
}

function membersOf(node: JsonNode | undefined): Member[] {
  if (node?.kind !== "object") return [];
  return node.members.map(({ key, keyText, value }) => ({ key, keyText, valueText: value.text }));
}

function named(key: string, valueText: string): Member {
  return { key, keyText: JSON.stringify(key), valueText };
}

/** Replaces a member in place, or adds it at the end. A repeated key keeps its first place and loses the others. */
function withMember(members: Member[], added: Member): Member[] {
  const first = members.findIndex(({ key }) => key === added.key);
  if (first < 0) return [...members, added];
  return members.flatMap((member, index) => {
    if (member.key !== added.key) return [member];
    return index === first ? [{ ...member, valueText: added.valueText }] : [];
  });
}
