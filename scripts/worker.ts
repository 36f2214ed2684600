// Builds the Worker into build/: cargo compiles it to wasm, wasm-bindgen writes its glue, and esbuild joins that
// with src/entry.
//
// Cloudflare's worker-build does the same, but it and the wasm-bindgen command take three minutes to compile.
// wasm-opt is left out too: it doubles the time of a release build, and saves a hundredth of the gzipped size.
import { copyFileSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { useRust, WASM_TARGET } from "./setup/rust.ts";
import { announce, capture, Failure, runQuietly } from "./shell.ts";

/** What is uploaded to Cloudflare, within build/. */
export const WORKER_FILES = ["index.js", "index_bg.wasm"];

/** The profiles of Cargo.toml. `release` is what gets tested, measured and deployed. */
export type Profile = "release" | "local";

const HOW_LONG: Record<Profile, string> = {
  local: "unoptimised (about two minutes the first time)",
  release: "optimised (about five minutes the first time)",
};

export function buildWorker(profile: Profile): void {
  useRust();
  announce("Building wasm-bindgen (about half a minute the first time)");
  runQuietly("cargo", ["build", "--locked", "--profile=local", "--package=edge-audit-bindgen"]);

  announce(`Building the Worker, ${HOW_LONG[profile]}`);
  // With this variable, wasm-bindgen's macros use js-sys for futures, as the `worker` crate expects.
  const env = { ...process.env, WASM_BINDGEN_USE_JS_SYS: "1" };
  runQuietly("cargo", ["build", "--locked", `--profile=${profile}`, "--lib", `--target=${WASM_TARGET}`], {
    env,
  });

  const target = targetFolder();
  const wasm = join(target, WASM_TARGET, profile, "edge_audit_worker.wasm");
  const glue = mkdtempSync(join(tmpdir(), "edge-audit-glue-"));
  try {
    runQuietly(join(target, "local", "edge-audit-bindgen"), [wasm, glue]);
    bundle(glue);
  } finally {
    rmSync(glue, { recursive: true });
  }
}

/** Cargo's settings may put it anywhere. */
function targetFolder(): string {
  const { ok, stdout, stderr } = capture("cargo", ["metadata", "--format-version=1", "--no-deps"]);
  if (!ok) throw new Failure(`cargo could not say where it builds: ${stderr}`);
  return JSON.parse(stdout).target_directory;
}

function bundle(glueFolder: string): void {
  // workerd gives a plain import of a wasm file what newer runtimes give `import source`: the compiled module.
  const glue = resolve(glueFolder, "index.js");
  writeFileSync(glue, readFileSync(glue, "utf8").replace("import source ", "import "));
  mkdirSync("build", { recursive: true });
  copyFileSync(join(glueFolder, "index_bg.wasm"), "build/index_bg.wasm");
  buildSync({
    entryPoints: ["src/entry/index.ts"],
    outfile: "build/index.js",
    alias: { "worker-wasm": glue },
    inject: ["src/entry/interruption.ts"],
    external: ["./index_bg.wasm", "cloudflare:*", "node:zlib"],
    bundle: true,
    minify: true,
    format: "esm",
    logLevel: "warning",
  });
}
