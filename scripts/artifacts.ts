// Builds the Worker and the viewer, each only if its sources or its output have changed.
import { createHash } from "node:crypto";
import { existsSync, globSync, mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { useRust } from "./setup/rust.ts";
import { useWorkerBuild } from "./setup/worker-build.ts";
import { announce, run } from "./shell.ts";

/** What is uploaded to Cloudflare, within build/. */
export const WORKER_FILES = ["index.js", "index_bg.wasm"];

interface Artifact {
  name: string;
  sources: string[];
  outputs: string[];
  build(): void;
}

const WORKER: Artifact = {
  name: "Worker",
  sources: ["Cargo.{toml,lock}", ".cargo/*", "src/**", "crates/core/{Cargo.toml,src/**}"],
  outputs: WORKER_FILES.map((file) => `build/${file}`),
  build() {
    useRust();
    useWorkerBuild();
    run("worker-build", ["--release"], { stdio: ["ignore", 2, 2] });
    // worker-build always keeps the functions' names, which weigh 60 kB gzipped.
    const wasm = "build/index_bg.wasm";
    run("node_modules/.bin/wasm-opt", ["--strip-debug", wasm, "--output", wasm]);
  },
};

const VIEWER: Artifact = {
  name: "viewer",
  sources: ["package-lock.json", "viewer/*", "viewer/!(dist|test)/**", "client/src/**"],
  outputs: ["viewer/dist/**"],
  build: () => run(process.execPath, ["viewer/build.ts"], { stdio: ["ignore", 2, 2] }),
};

/** Of names and contents, not of times: a checkout or a copy changes those. */
function fingerprint(patterns: string[]): string {
  const digest = createHash("sha256");
  for (const path of globSync(patterns).sort()) {
    if (statSync(path).isFile()) digest.update(`${path}\0`).update(readFileSync(path));
  }
  return digest.digest("hex");
}

function refresh({ name, sources, outputs, build }: Artifact): void {
  const stampFile = `build/${name.toLowerCase()}.stamp`;
  // Taken before the build, so that an edit made while it runs leaves the artifact stale.
  const builtFrom = fingerprint(sources);
  const stamp = () => `${builtFrom} ${fingerprint(outputs)}\n`;
  if (existsSync(stampFile) && readFileSync(stampFile, "utf8") === stamp()) return;
  announce(`Building the ${name}`);
  build();
  mkdirSync("build", { recursive: true });
  writeFileSync(stampFile, stamp());
}

export function buildArtifacts(): void {
  refresh(WORKER);
  refresh(VIEWER);
}

export function gzippedWorkerBytes(buildFolder: string): number {
  return gzipSync(Buffer.concat(WORKER_FILES.map((file) => readFileSync(`${buildFolder}/${file}`)))).length;
}
