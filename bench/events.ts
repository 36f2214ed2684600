// Seeded sample events of about 240 bytes and 9 values. As in a real log, some values come from a
// few choices, some from thousands, and some never repeat.

const NOUNS = ["invoice", "account", "document", "member", "project", "report", "webhook", "password"];
const VERBS = ["created", "updated", "deleted", "viewed", "exported", "shared"];
const SYLLABLES = ["ka", "lo", "mi", "ren", "tas", "vu"];
const WORDS = SYLLABLES.flatMap((a) => SYLLABLES.flatMap((b) => SYLLABLES.map((c) => a + b + c)));
const NETWORKS = ["192.0.2", "198.51.100", "203.0.113"];
const STATUSES = [200, 200, 200, 201, 204, 403];
const TENANTS = Array.from({ length: 20 }, (_, index) => `tenant_${index}`);
const USERS = 5_000;

const LARGEST_BATCH = { events: 1_000, bytes: 5 * 2 ** 20 };

let state = 0x2545f491;

/** A xorshift generator: every run gets the same events. */
function below(limit: number): number {
  state ^= state << 13;
  state ^= state >>> 17;
  state ^= state << 5;
  return Math.floor(((state >>> 0) / 2 ** 32) * limit);
}

export function pick<T>(choices: T[]): T {
  return choices[below(choices.length)] as T;
}

export function times<T>(count: number, make: () => T): T[] {
  return Array.from({ length: count }, make);
}

const unique = () =>
  below(2 ** 32)
    .toString(16)
    .padStart(8, "0");

export const someTenant = () => pick(TENANTS);
export const someAction = () => `${pick(NOUNS)}.${pick(VERBS)}`;
export const someWord = () => pick(WORDS);
export const somePhrase = () => `${pick(VERBS)} the ${pick(NOUNS)}`;
export const absentWord = () => `absent${unique()}`;

function sample() {
  const [noun, verb, user] = [pick(NOUNS), pick(VERBS), below(USERS)];
  return {
    action: `${noun}.${verb}`,
    actor: { id: `user_${user}`, email: `u${user}@example.com` },
    target: { type: noun, id: unique() },
    tenant: someTenant(),
    ip: `${pick(NETWORKS)}.${below(256)}`,
    status: pick(STATUSES),
    summary: `${verb} the ${noun} named ${someWord()} ${someWord()}`,
  };
}

export const singleBody = () => Buffer.from(JSON.stringify(sample()));
export const batchBody = (events: number) => Buffer.from(JSON.stringify(times(events, sample)));

/** As many events and bytes as a request may hold. The bulk is distinct words, each a term to index. */
export function largestBatchBody(): Buffer {
  const bytesAnEvent = Math.floor((LARGEST_BATCH.bytes - 1) / LARGEST_BATCH.events) - ",".length;
  const events = times(LARGEST_BATCH.events, () => {
    const event = { ...sample(), detail: "" };
    const room = bytesAnEvent - JSON.stringify(event).length;
    const words = times(Math.ceil(room / 8), unique);
    return { ...event, detail: words.join(" ").slice(0, room) };
  });
  return Buffer.from(JSON.stringify(events));
}
