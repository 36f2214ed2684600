// Sample events of about 240 bytes and 9 values. As in a real log, some values come from a
// few choices, some from thousands, and some never repeat.
import type { Kind } from "./kind.ts";
import { below, hex8, pick, someAddress, someWord, times } from "./random.ts";

const NOUNS = ["invoice", "account", "document", "member", "project", "report", "webhook", "password"];
const VERBS = ["created", "updated", "deleted", "viewed", "exported", "shared"];
const STATUSES = [200, 200, 200, 201, 204, 403];
export const TENANTS = Array.from({ length: 20 }, (_, index) => `tenant_${index}`);
const USERS = 5_000;

const LARGEST_BATCH = { events: 1_000, bytes: 5 * 2 ** 20 };

function event() {
  const noun = pick(NOUNS);
  const verb = pick(VERBS);
  const user = below(USERS);
  return {
    action: `${noun}.${verb}`,
    actor: { id: `user_${user}`, email: `u${user}@example.com` },
    target: { type: noun, id: hex8() },
    tenant: pick(TENANTS),
    ip: someAddress(),
    status: pick(STATUSES),
    summary: `${verb} the ${noun} named ${someWord()} ${someWord()}`,
  };
}

export const SMALL: Omit<Kind, "event"> & { event: typeof event } = {
  name: "small",
  settings: {},
  eventsPerSegment: 22_000,
  paths: { action: ["action"], actor_id: ["actor", "id"] },
  event,
  someAction: () => ({ name: "action", value: `${pick(NOUNS)}.${pick(VERBS)}` }),
  someTenant: () => ({ name: "tenant", value: pick(TENANTS) }),
  somePhrase: () => `${pick(VERBS)} the ${pick(NOUNS)}`,
};

/** A batch of 1,000 events and 5 MiB. The bulk is distinct words, each a term to index. */
export function largestBatchBody(): Buffer {
  const bytesPerEvent = Math.floor((LARGEST_BATCH.bytes - 1) / LARGEST_BATCH.events) - ",".length;
  const events = times(LARGEST_BATCH.events, () => {
    const bare = { ...event(), detail: "" };
    const room = bytesPerEvent - JSON.stringify(bare).length;
    const words = times(Math.ceil(room / 8), hex8);
    return { ...bare, detail: words.join(" ").slice(0, room) };
  });
  return Buffer.from(JSON.stringify(events));
}
