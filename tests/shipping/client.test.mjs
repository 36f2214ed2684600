// The client's own package, in a new project, on the machine's own Node.

import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { startWorker } from "../harness/worker.mjs";
import { emptyFolder, pack, ROOT, runIn } from "./outside.mjs";

const APP = `
import { EdgeAudit } from "edge-audit-client";

export async function roundTrip(url: string, adminToken: string): Promise<unknown> {
  const { key } = await new EdgeAudit({ url, credential: adminToken }).projects.create({ name: "sample" });
  const audit = new EdgeAudit({ url, credential: key.secret });
  const { id } = await audit.events.create({ action: "user.login" });
  return (await audit.events.get(id)).payload;
}

// @ts-expect-error: were the package's types missing, this would pass
export const misuse = () => new EdgeAudit({ url: 8787 });
`;

const MAIN = `
import { roundTrip } from "./app.mjs";
console.log(JSON.stringify(await roundTrip(...process.argv.slice(2))));
`;

test("the client installs alone, with its types, and stores an event", async (t) => {
  const app = emptyFolder("app");
  await runIn(app, "npm", ["install", await pack(join(ROOT, "client"))]);
  assert.deepEqual(readdirSync(join(app, "node_modules")).sort(), [
    ".package-lock.json",
    "edge-audit-client",
  ]);

  writeFileSync(join(app, "app.mts"), APP);
  writeFileSync(join(app, "main.mjs"), MAIN);
  await runIn(app, join(ROOT, "node_modules/.bin/tsc"), ["--strict", "--module", "nodenext", "app.mts"]);

  const { url, adminToken, stop } = await startWorker();
  t.after(stop);
  const { stdout } = await runIn(app, "node", ["main.mjs", url, adminToken]);
  assert.deepEqual(JSON.parse(stdout), { action: "user.login" });
});
