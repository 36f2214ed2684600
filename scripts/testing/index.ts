// `edge-audit/testing` in Node: the prebuilt collector, as one more Worker beside an app's own.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "smol-toml";
import { ADMIN_TOKEN } from "./project.ts";

export * from "./project.ts";

export interface CollectorOptions {
  /** The `service` of the app's binding. The default is `edge-audit`. */
  name?: string;
  /** Variables that differ from those of the package's wrangler.toml, such as `{ ALLOW_DELETE: "true" }`. */
  vars?: Record<string, string> & { ADMIN_TOKEN?: never };
}

interface PackagedConfig {
  compatibility_date: string;
  compatibility_flags: string[];
  vars: Record<string, string>;
}

/** The collector's entry for Miniflare's `workers`. It serves the API, and not the viewer or the console. */
export function collector({ name = "edge-audit", vars = {} }: CollectorOptions = {}) {
  if ("ADMIN_TOKEN" in vars)
    throw new TypeError("createProject needs its own ADMIN_TOKEN. Import that one instead.");
  const dist = fileURLToPath(new URL("..", import.meta.url));
  const config = parse(readFileSync(join(dist, "wrangler.toml"), "utf8")) as unknown as PackagedConfig;
  const modulesRoot = join(dist, "prebuilt/worker");
  const bindings: Record<string, string> = {
    ...config.vars,
    ADMIN_TOKEN,
    SIGNING_KEY: "signing-key-of-the-collector-in-tests",
    LOCAL_KEY: "eak_local_in_tests",
    LOCAL_IGNORE_JURISDICTION: "true",
    SINKS_ALLOW_LOOPBACK: "true",
    ...vars,
  };
  return {
    name,
    compatibilityDate: config.compatibility_date,
    compatibilityFlags: config.compatibility_flags,
    modulesRoot,
    modules: [
      { type: "ESModule" as const, path: join(modulesRoot, "index.js") },
      { type: "CompiledWasm" as const, path: join(modulesRoot, "index_bg.wasm") },
    ],
    bindings,
    // Storage is shared by its id, and the app may well have a DB of its own.
    d1Databases: { DB: `${name}-db` },
    kvNamespaces: { KEYS: `${name}-keys` },
    durableObjects: { LOG: { className: "ProjectLog", useSQLite: true } },
  };
}
