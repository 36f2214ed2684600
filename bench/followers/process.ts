// The CPU time of the runtime's process, which includes SQLite, compression and sockets. It needs Linux's /proc.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { Failure } from "../../scripts/shell.ts";
import { sum } from "../rounds.ts";

export const CAN_READ_CPU = existsSync("/proc/self/schedstat");

/** Empty for a process or a thread that has just ended. */
function read(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

/** Gives a function that reads the CPU milliseconds so far, over all threads of the one running workerd. */
export function runtimeCpuClock(): () => number {
  // A line of `stat` starts with the id, the name, the state and the parent's id.
  const ours = new RegExp(`^\\d+ \\(workerd\\) [^Z] ${process.pid} `);
  const ids = readdirSync("/proc").filter((id) => /^\d+$/.test(id) && ours.test(read(`/proc/${id}/stat`)));
  if (ids.length !== 1) throw new Failure(`Expected one runtime, but saw ${ids.length}.`);
  const threads = `/proc/${ids[0]}/task`;
  // A thread that has ended keeps its last reading.
  const nanosByThread = new Map<string, number>();
  return () => {
    for (const thread of readdirSync(threads)) {
      const [nanos] = read(`${threads}/${thread}/schedstat`).split(" ");
      if (nanos) nanosByThread.set(thread, Number(nanos));
    }
    return sum([...nanosByThread.values()]) / 1e6;
  };
}
