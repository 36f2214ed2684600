// The built Worker, unchanged, inside a wrapper that takes commands from tests: POST /__shim/<command>.

import "./clock.mjs";
import "./log-lines.mjs";
import "./timeouts.mjs";
import "./wasm.mjs";
import { WorkerEntrypoint } from "cloudflare:workers";
import Built from "../../../build/index.js";
import { watchBindings } from "./bindings.mjs";
import { commands } from "./commands.mjs";
import { watchJurisdictions } from "./jurisdictions.mjs";
import { withChanges } from "./variables.mjs";

export { ProjectLog } from "./object.mjs";

export default class extends WorkerEntrypoint {
  async fetch(request) {
    watchBindings(this.env);
    watchJurisdictions(this.env);
    const [, command] = request.url.match(/^https?:\/\/[^/]+\/__shim\/(\w+)$/) ?? [];
    if (!command) return new Built(this.ctx, withChanges(this.env)).fetch(request);
    try {
      return Response.json((await commands[command](await request.json(), this.env)) ?? null);
    } catch (error) {
      return new Response(`${command}: ${error}`, { status: 500 });
    }
  }
}
