// Seeded choices, so that the same command always sends the same events.

let state = 0x2545f491;

/** A xorshift generator. No state comes twice in four billion draws, so neither does a `uuid`. */
export function below(limit: number): number {
  state ^= state << 13;
  state ^= state >>> 17;
  state ^= state << 5;
  return Math.floor(((state >>> 0) / 2 ** 32) * limit);
}

export function pick<T>(choices: T[]): T {
  return choices[below(choices.length)] as T;
}

/** Prefers the first choices, as real traffic prefers a few users and calls. */
export function pickSkewed<T>(choices: T[]): T {
  return choices[below(below(choices.length) + 1)] as T;
}

export function times<T>(count: number, make: () => T): T[] {
  return Array.from({ length: count }, make);
}

export const hex8 = () =>
  below(2 ** 32)
    .toString(16)
    .padStart(8, "0");

export function uuid(): string {
  const a = hex8();
  const b = hex8();
  return `${hex8()}-${a.slice(0, 4)}-4${a.slice(5)}-${pick([8, 9, "a", "b"])}${b.slice(1, 4)}-${b.slice(4)}${hex8()}`;
}

export function characters(alphabet: string, length: number): string {
  return times(length, () => alphabet[below(alphabet.length)]).join("");
}

const SYLLABLES = ["ka", "lo", "mi", "ren", "tas", "vu"];
export const WORDS = SYLLABLES.flatMap((a) => SYLLABLES.flatMap((b) => SYLLABLES.map((c) => a + b + c)));

export const someWord = () => pick(WORDS);
/** The start of six of the words. */
export const somePrefix = () => pick(SYLLABLES) + pick(SYLLABLES);
export const absentWord = () => `absent${hex8()}`;
export const someAddress = () => `${pick(["192.0.2", "198.51.100", "203.0.113"])}.${below(256)}`;
