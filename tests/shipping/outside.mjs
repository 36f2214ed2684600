// A newcomer's machine: folders outside the checkout, and a shell that has none of the checkout's tools.

import { execFile } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join, resolve } from "node:path";
import { after } from "node:test";
import { promisify } from "node:util";
import { OFFLINE_ENV } from "../../scripts/collector/wrangler.ts";
import { DEBIAN_RUST_BIN } from "../../scripts/setup/debian-rust.ts";

export const ROOT = resolve(import.meta.dirname, "../..");

/** Builds elsewhere use the checkout's compiled dependencies, which saves minutes. */
export const SHARED_TARGET = { CARGO_TARGET_DIR: resolve(ROOT, process.env.CARGO_TARGET_DIR ?? "target") };

/** Long enough for a release build on a busy machine. */
export const TIMEOUT_MILLIS = 20 * 60_000;

const scratch = realpathSync(mkdtempSync(join(tmpdir(), "edge-audit-shipping-")));
after(() => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

export function emptyFolder(name) {
  const folder = join(scratch, name);
  mkdirSync(folder);
  return folder;
}

/** The environment less what npm and the scripts added, so that `node` and `cargo` are the machine's own. */
export function newcomerEnv(extra = {}) {
  const added = /^(npm_(?!config_(registry|cache|userconfig)$)|INIT_CWD$|NODE$|NODE_TEST_|EDGE_AUDIT_)/;
  const inherited = Object.entries(process.env).filter(([name]) => !added.test(name));
  const path = process.env.PATH.split(delimiter).filter(
    (folder) => !folder.includes("node_modules") && folder !== DEBIAN_RUST_BIN,
  );
  return {
    ...Object.fromEntries(inherited),
    PATH: path.join(delimiter),
    npm_config_audit: "false",
    npm_config_fund: "false",
    npm_config_prefer_offline: "true",
    npm_config_update_notifier: "false",
    ...OFFLINE_ENV,
    // Where each `wrangler dev` finds the others. A test must not find a developer's own.
    WRANGLER_REGISTRY_PATH: join(scratch, "registry"),
    ...extra,
  };
}

/** Resolves to `{stdout, stderr}`, or rejects with them and `code`. */
export function runIn(cwd, program, args, extraEnv) {
  const options = { cwd, env: newcomerEnv(extraEnv), timeout: TIMEOUT_MILLIS, maxBuffer: 2 ** 26 };
  return promisify(execFile)(program, args, options);
}

/** A git repository of the checkout's files as they are now, committed or not. */
export async function snapshotRepository() {
  const folder = emptyFolder("repository");
  const { stdout } = await runIn(ROOT, "git", [
    "ls-files",
    "-z",
    "--cached",
    "--others",
    "--exclude-standard",
  ]);
  for (const file of stdout.split("\0")) {
    if (file && existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(folder, file));
  }
  const settings = ["user.name=Sample", "user.email=sample@example.com", "commit.gpgsign=false"];
  const git = (...args) => runIn(folder, "git", [...settings.flatMap((setting) => ["-c", setting]), ...args]);
  await git("init");
  await git("add", "--all", "--force");
  await git("commit", "--message=Snapshot");
  return folder;
}

/** Runs `npm pack` in `source`, and returns the tarball's path. */
export async function pack(source) {
  const destination = emptyFolder("tarball");
  const { stdout } = await runIn(source, "npm", ["pack", "--pack-destination", destination], SHARED_TARGET);
  return join(destination, stdout.trim().split("\n").at(-1));
}
