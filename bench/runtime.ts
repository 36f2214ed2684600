// The Workers under measurement. The tests' harness runs each with the same bindings, on Miniflare's
// direct socket, with its state on disk.
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { startWorker } from "../tests/harness/worker.mjs";
import type { Kind } from "./events/kind.ts";
import { ask, type Endpoint } from "./http.ts";

const WASM = "index_bg.wasm";
const EMPTY_WASM = Buffer.from("\0asm\x01\0\0\0");
const SETTINGS = {
  name: "bench",
  rate_limit: { per_second: 1_000_000, burst: 1_000_000 },
  quota: { events_per_month: null },
  allow_delete: true,
};

export interface Subject {
  /** Folders shaped like build/, which the harness loads: the Worker itself, and it inside workers/probed.js. */
  builds: { bare: string; probed: string };
  state: string;
  createProject(admin: Endpoint, kind: Kind): Promise<Project>;
}

export interface Project {
  id: string;
  credential: string;
}

/** A project on a running Worker. */
export type Log = Project & Endpoint;

export interface Subjects {
  collector: Subject;
  baseline: Subject;
  released?: Subject;
  /** Holds everything that the run writes, and is removed at its end. */
  scratch: string;
}

export function prepareSubjects(built: string, stateFolder: string, released?: string): Subjects {
  mkdirSync(stateFolder, { recursive: true });
  const scratch = mkdtempSync(resolve(stateFolder, "bench-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

  // A copy, so that a build during the run cannot change what is measured.
  cpSync(built, join(scratch, "collector"), { recursive: true, dereference: true });
  if (released) cpSync(released, join(scratch, "released"), { recursive: true, dereference: true });
  bundle("baseline", join(scratch, "baseline"));
  writeFileSync(join(scratch, "baseline", WASM), EMPTY_WASM);

  const subject = (name: string, createProject: Subject["createProject"]): Subject => {
    const bare = join(scratch, name);
    const probed = join(scratch, `${name}-probed`);
    bundle("probed", probed, { "built-worker": join(bare, "index.js") });
    cpSync(join(bare, WASM), join(probed, WASM));
    return { builds: { bare, probed }, state: join(scratch, `${name}-state`), createProject };
  };
  return {
    scratch,
    collector: subject("collector", createProject),
    baseline: subject("baseline", nameBaselineLog),
    released: released ? subject("released", createProject) : undefined,
  };
}

async function createProject(admin: Endpoint, kind: Kind): Promise<Project> {
  const { id } = await ask<{ id: string }>(admin, "/v1/projects", { ...SETTINGS, ...kind.settings });
  return createKey(admin, id);
}

async function createKey(admin: Endpoint, id: string): Promise<Project> {
  const scopes = ["write", "read", "manage"];
  const { secret } = await ask<{ secret: string }>(admin, `/v1/projects/${id}/keys`, { scopes });
  return { id, credential: secret };
}

async function nameBaselineLog(): Promise<Project> {
  const id = crypto.randomUUID();
  return { id, credential: id };
}

function bundle(worker: string, folder: string, alias: Record<string, string> = {}): void {
  buildSync({
    entryPoints: [join(import.meta.dirname, "workers", `${worker}.js`)],
    outfile: join(folder, "index.js"),
    bundle: true,
    format: "esm",
    alias,
    external: ["cloudflare:*", "node:*", "*.wasm"],
    ignoreAnnotations: true,
  });
}

export interface Running {
  admin: Endpoint;
  createLog(kind: Kind): Promise<Log>;
  withAnotherKey(project: Project): Promise<Log>;
  reopen<P extends Project>(project: P): P & Endpoint;
}

interface Options {
  build?: keyof Subject["builds"];
  countRows?: boolean;
  countReads?: boolean;
  volumeBytes?: number;
}

/** Starts a new runtime, and ends it after `use`. */
export async function withWorker<T>(
  subject: Subject,
  use: (worker: Running) => Promise<T>,
  { build = "probed", countRows, countReads, volumeBytes }: Options = {},
): Promise<T> {
  process.env.EDGE_AUDIT_BUILD = subject.builds[build];
  const vars: Record<string, string> = { SINKS_ALLOW_LOOPBACK: "true" };
  if (countRows) vars.COUNT_ROWS = "true";
  if (countReads) vars.COUNT_READS = "true";
  if (volumeBytes) vars.VOLUME_BYTES = String(volumeBytes);
  const { url, adminToken = "", stop } = await startWorker({ persist: subject.state, vars });
  const reopen: Running["reopen"] = (project) => ({ ...project, url });
  const admin = { url, credential: adminToken };
  try {
    return await use({
      admin,
      createLog: async (kind) => reopen(await subject.createProject(admin, kind)),
      withAnotherKey: async ({ id }) => reopen(await createKey(admin, id)),
      reopen,
    });
  } finally {
    await stop();
  }
}
