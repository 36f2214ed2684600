// Another Worker than the collector, on loopback, in which to run the client.

import { convertV4MiniflareOptions, Miniflare } from "miniflare";

export function startWorkerd(script, options = {}) {
  const local = { host: "127.0.0.1", port: 0, cf: false, telemetry: { enabled: false } };
  const worker = { modules: true, script, compatibilityDate: "2026-12-08" };
  return new Miniflare(convertV4MiniflareOptions({ ...local, ...worker, ...options }));
}
