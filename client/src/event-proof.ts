// Proves an event as it is held: its first entry, and each change replayed on top of that.

import { Replay } from "./change.ts";
import { ProofError } from "./errors.ts";
import { parseJson } from "./json.ts";
import { type Checkpoint, type ProvenEntry, verifyProof } from "./proofs.ts";
import { stringifyJson } from "./stringify.ts";
import type { AuditEvent, Proof } from "./types.ts";

export interface Verification {
  /** The entry that made the event, and then each that changed it. */
  entries: ProvenEntry[];
  /** The checkpoint under which the last of them was proved. */
  checkpoint: Checkpoint;
  verifierKey: string;
}

/** Checks an event against the proofs of its history, oldest first. It makes no request. */
export async function verifyEvent(
  event: AuditEvent,
  proofs: Proof[],
  verifierKey: string,
): Promise<Verification> {
  if (stringifyJson(event.payload) !== stringifyJson(parseJson(event.payload_text))) {
    throw new ProofError("content", "The event's payload and payload_text do not agree.");
  }
  const entries: ProvenEntry[] = [];
  let replay: Replay | undefined;
  for (const proof of proofs) {
    const entry = await verifyProof(proof, verifierKey);
    const content = contentOf(entry, event, entries.at(-1));
    entries.push(entry);
    if (replay) replay.apply(content);
    else replay = new Replay(content, entry.timestamp);

    // The event may have changed again since it was read, so it need not be the last state.
    const updatedAt = entry.kind === "change" ? entry.received_at : undefined;
    const sameTimes = updatedAt === event.updated_at && replay.timestamp === event.timestamp;
    if (sameTimes && replay.payload() === event.payload_text) {
      return { entries, checkpoint: entry.checkpoint, verifierKey };
    }
  }
  const message =
    event.updated_at === undefined
      ? "The event's payload or time is not what the log recorded."
      : "The history that this credential may read does not lead to the event's payload and time.";
  throw new ProofError("content", message);
}

/** An entry's content, if the entry is a step that can follow `previous` in this event's history. */
function contentOf(entry: ProvenEntry, event: AuditEvent, previous: ProvenEntry | undefined): string {
  const follows = previous
    ? entry.kind === "change" && entry.sequence > previous.sequence
    : entry.kind === "event" && entry.sequence === event.sequence && entry.received_at === event.received_at;
  if (!follows || entry.id !== event.id) {
    throw new ProofError("content", `Entry ${entry.sequence} is not the next step in this event's history.`);
  }
  if (entry.content === null) {
    throw new ProofError("unavailable", "The event has been erased, so the log no longer holds its content.");
  }
  return entry.content;
}
