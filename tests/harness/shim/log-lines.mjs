// Keeps what the Worker logs. The runtime's own stream arrives later than the answer that a test waits for.

export const logLines = [];

const asText = (part) =>
  typeof part === "object" && !(part instanceof Error) ? JSON.stringify(part) : `${part}`;

for (const level of ["debug", "log", "info", "warn", "error"]) {
  const write = console[level].bind(console);
  console[level] = (...parts) => {
    logLines.push(parts.map(asText).join(" "));
    write(...parts);
  };
}
