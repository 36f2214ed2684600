// The example app and its collector, run by the example's own `npm run dev`.

import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { OFFLINE_ENV } from "../../scripts/collector/wrangler.ts";
import { flags, freePort } from "../harness/programs.mjs";

export const APP = resolve(import.meta.dirname, "../../examples/notes");

/** `start` runs the app and the collector, each time on the same state. `kill` ends both without warning. */
export async function prepareApp(t) {
  const state = mkdtempSync(join(tmpdir(), "edge-audit-example-"));
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  let child;

  function start(...extra) {
    const options = flags({ port, "inspector-port": 0, "persist-to": state });
    // The suite has built the packages, so `predev` is left out. A group of its own lets workerd be killed too.
    child = spawn("npm", ["run", "dev", "--ignore-scripts", "--", ...options, ...extra], {
      cwd: APP,
      env: { ...process.env, ...OFFLINE_ENV, WRANGLER_REGISTRY_PATH: join(state, "registry") },
      detached: true,
      stdio: ["ignore", "pipe", "pipe"],
    });
    return new Promise((resolve, reject) => {
      let output = "";
      const read = (chunk) => {
        output = `${output}${chunk}`.slice(-8000);
        if (output.includes("Ready on")) resolve();
      };
      child.stdout.on("data", read);
      child.stderr.on("data", read);
      child.on("close", () => reject(new Error(`\`npm run dev\` has ended:\n${output}`)));
    });
  }

  async function kill() {
    if (child.exitCode !== null || child.signalCode !== null) return;
    process.kill(-child.pid, "SIGKILL");
    await once(child, "close");
  }

  t.after(async () => {
    await kill();
    rmSync(state, { recursive: true });
  });
  return { url, start, kill };
}
