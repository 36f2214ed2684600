// Users' text and numbers, made fit to read.

/** Control and direction characters could make one value look like another, so they are spelled out. */
export function visible(text: string): string {
  return text.replace(/[\p{Cc}\p{Bidi_Control}\p{Surrogate}\u200b\ufeff]/gu, (character) =>
    character === "\n" ? "\\n" : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** For a place that shows one line: a megabyte of text would be laid out only to be hidden. */
export function brief(text: string, most = 200): string {
  return text.length > most
    ? `${visible(text.slice(0, most).replace(/\p{Surrogate}$/u, ""))}…`
    : visible(text);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en")} ${count === 1 ? one : many}`;
}
