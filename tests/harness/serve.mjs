// Runs the Worker for a test process in another language: the options of startWorker come as a JSON
// argument, and `{url, adminToken}` leaves as one line. It ends when standard input does.

import { startWorker } from "./worker.mjs";

const { stop, ...address } = await startWorker(JSON.parse(process.argv[2] ?? "{}"));
console.log(JSON.stringify(address));
process.stdin.on("end", () => stop().finally(() => process.exit())).resume();
