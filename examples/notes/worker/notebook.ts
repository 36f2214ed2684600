import { DurableObject } from "cloudflare:workers";
import type { Note } from "../model.ts";

const MAX_LISTED = 200;

/** One customer's notes. */
export class Notebook extends DurableObject {
  /** The newest first. */
  list(): Note[] {
    return [...this.ctx.storage.kv.list<Note>({ reverse: true, limit: MAX_LISTED })].map(([, note]) => note);
  }

  find(id: string): Note | undefined {
    return this.ctx.storage.kv.get<Note>(id);
  }

  add(note: Note): void {
    this.ctx.storage.kv.put(note.id, note);
  }

  remove(id: string): void {
    this.ctx.storage.kv.delete(id);
  }
}

/** Ids sort by time, which orders the list. */
export function newNoteId(): string {
  return `${Date.now()}-${crypto.randomUUID().slice(0, 8)}`;
}
