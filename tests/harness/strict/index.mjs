// The built Worker, unchanged, inside a wrapper that holds it to production's limits. Each isolate has its own copy
// of these modules, and answers POST /__strict/<command>.
// biome-ignore-all assist/source/organizeImports: the globals must be replaced before the Worker loads

import { DurableObject, WorkerEntrypoint } from "cloudflare:workers";
import "./wasm.mjs";
import "./clock.mjs";
import { holdUntilTaken } from "./bodies.mjs";
import { Connections, holdCalls, watchBindings } from "./subrequests.mjs";
import { invoke, report } from "./invocation.mjs";
import { countBytes } from "./memory.mjs";
import { limitRows } from "./rows.mjs";
import { arm } from "./termination.mjs";
import Built, { ProjectLog as BuiltObject } from "../../../build/index.js";

const commands = { report: () => report, memory: countBytes, holdCalls, terminate: arm };

export default class extends WorkerEntrypoint {
  async fetch(request) {
    const { ctx, env } = this;
    const [, command] = request.url.match(/^https?:\/\/[^/]+\/__strict\/(\w+)$/) ?? [];
    if (command) return Response.json(commands[command](await request.json()) ?? null);
    watchBindings(env);
    const invocation = { kind: "worker", ctx, connections: new Connections() };
    return invoke(invocation, async () => holdUntilTaken(await new Built(ctx, env).fetch(request), ctx));
  }
}

/** A head is named `<project>/0`, a volume `<project>/<number>`, and a courier `<project>/courier-<number>`. */
function roleOf(name) {
  if (name.includes("/courier-")) return "courier";
  return name.endsWith("/0") ? "head" : "volume";
}

export class ProjectLog extends DurableObject {
  #built;
  /** All of an object's invocations share six. */
  #connections = new Connections();

  constructor(ctx, env) {
    super(ctx, env);
    watchBindings(env);
    limitRows(ctx.storage.sql);
    if (!report.objects.includes(ctx.id.name)) report.objects.push(ctx.id.name);
    report.wakes += 1;
    this.#built = new BuiltObject(ctx, env);
  }

  #invoke(kind, handler) {
    return invoke({ kind, ctx: this.ctx, connections: this.#connections }, handler);
  }

  fetch(request) {
    const kind = roleOf(this.ctx.id.name);
    return this.#invoke(kind, async () => holdUntilTaken(await this.#built.fetch(request), this.ctx));
  }

  alarm(...parts) {
    return this.#invoke("alarm", () => this.#built.alarm(...parts));
  }

  webSocketMessage(...parts) {
    return this.#invoke("socket", () => this.#built.webSocketMessage(...parts));
  }

  webSocketClose(...parts) {
    return this.#invoke("socket", () => this.#built.webSocketClose(...parts));
  }

  webSocketError(...parts) {
    return this.#invoke("socket", () => this.#built.webSocketError(...parts));
  }
}
