// An app's folder, in which the packed collector is installed.

import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { emptyFolder, newcomerEnv, pack, ROOT, runIn } from "../outside.mjs";

/** Rust may share a folder with Node, so it is hidden behind programs that fail. */
function withoutRust() {
  const folder = emptyFolder("no-rust");
  for (const program of ["cargo", "rustc", "rustup"]) {
    writeFileSync(join(folder, program), "#!/bin/sh\nexit 127\n", { mode: 0o755 });
  }
  return { PATH: folder + delimiter + newcomerEnv().PATH };
}

export const env = withoutRust();
export const app = emptyFolder("app");
export const COMMAND = join(app, "node_modules/.bin/edge-audit-collector");
/** As under npx, with the wrangler and the newer Node that the package brings. */
export const npxEnv = { PATH: join(app, "node_modules/.bin") + delimiter + env.PATH };

const { devDependencies } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
const tools = ["vitest", "@cloudflare/vitest-plugin"].map((name) => `${name}@${devDependencies[name]}`);
writeFileSync(join(app, "package.json"), '{"type": "module"}');
await runIn(app, "npm", ["install", await pack(ROOT), ...tools], env);

/** A folder below the one with node_modules, as in a monorepo. */
export function folderInApp(name) {
  mkdirSync(join(app, name));
  return join(app, name);
}
