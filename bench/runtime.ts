// The Workers under measurement. The tests' harness runs each with the same bindings, on Miniflare's
// direct socket, with its state on disk.
import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { buildSync } from "esbuild";
import { startWorker } from "../tests/harness/worker.mjs";
import { ask, type Endpoint } from "./http.ts";

const EMPTY_WASM = Buffer.from("\0asm\x01\0\0\0");
const NO_LIMITS = {
  rate_limit: { per_second: 1_000_000, burst: 1_000_000 },
  quota: { events_per_month: null },
};

/** The harness loads any folder that is shaped like build/. */
export interface Subject {
  build: string;
  state: string;
  createProject(admin: Endpoint): Promise<Project>;
}

export interface Project {
  id: string;
  credential: string;
}

/** A project on a running Worker. */
export type Log = Project & Endpoint;

export interface Pair<T> {
  collector: T;
  floor: T;
}

/** `probed` is the collector, on the same state, with a route that tells its wasm memory. */
export type Subjects = Pair<Subject> & { probed: Subject };

export function prepareSubjects(built: string, stateFolder: string): Subjects {
  mkdirSync(stateFolder, { recursive: true });
  const scratch = mkdtempSync(resolve(stateFolder, "bench-"));
  process.on("exit", () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

  const collector: Subject = {
    build: join(scratch, "collector"),
    state: join(scratch, "collector-state"),
    async createProject(admin) {
      const settings = { name: "bench", ...NO_LIMITS };
      const { id, key } = await ask<{ id: string; key: { secret: string } }>(admin, "/v1/projects", settings);
      return { id, credential: key.secret };
    },
  };
  // A copy, so that a build during the run cannot change what is measured.
  cpSync(built, collector.build, { recursive: true });

  const probed = { ...collector, build: bundle("probed", scratch, collector.build) };
  cpSync(join(built, "index_bg.wasm"), join(probed.build, "index_bg.wasm"));

  const floor: Subject = {
    build: bundle("floor", scratch, collector.build),
    state: join(scratch, "floor-state"),
    async createProject() {
      const id = crypto.randomUUID();
      return { id, credential: id };
    },
  };
  writeFileSync(join(floor.build, "index_bg.wasm"), EMPTY_WASM);
  return { collector, floor, probed };
}

function bundle(name: string, scratch: string, built: string): string {
  buildSync({
    entryPoints: [join(import.meta.dirname, "workers", `${name}.js`)],
    outfile: join(scratch, name, "index.js"),
    bundle: true,
    format: "esm",
    alias: { "built-worker": join(built, "index.js") },
    external: ["cloudflare:*", "*.wasm"],
    ignoreAnnotations: true,
  });
  return join(scratch, name);
}

export interface Running {
  createLog(): Promise<Log>;
  reopen(project: Project): Log;
}

/** Starts a new runtime, and ends it after `use`. The shim counts rows, and slows everything down. */
export async function withWorker<T>(
  subject: Subject,
  use: (worker: Running) => Promise<T>,
  { shim = false } = {},
): Promise<T> {
  process.env.EDGE_AUDIT_BUILD = subject.build;
  const { url, adminToken = "", stop } = await startWorker({ persist: subject.state, shim });
  const reopen = (project: Project) => ({ ...project, url });
  const createLog = async () => reopen(await subject.createProject({ url, credential: adminToken }));
  try {
    return await use({ createLog, reopen });
  } finally {
    await stop();
  }
}

export function withBoth<T>(subjects: Subjects, use: (workers: Pair<Running>) => Promise<T>): Promise<T> {
  return withWorker(subjects.collector, (collector) =>
    withWorker(subjects.floor, (floor) => use({ collector, floor })),
  );
}

/** Does the same to the collector and then to the floor. */
export async function forBoth<T, R>(pair: Pair<T>, task: (one: T, name: keyof Pair<T>) => Promise<R>) {
  return { collector: await task(pair.collector, "collector"), floor: await task(pair.floor, "floor") };
}
