// A built Worker, with two more routes: /__probe tells what it has done, and /__probe/reset starts the count anew.
// biome-ignore-all assist/source/organizeImports: the memories must be watched before the Worker loads
import { WorkerEntrypoint } from "cloudflare:workers";
import { memories } from "./wasm-memories.js";
import Built from "built-worker";
import { activity, resetTotals } from "./activity.js";

export { ProjectLog } from "./probed-object.js";

export default class extends WorkerEntrypoint {
  fetch(request) {
    if (!request.url.includes("/__probe")) return new Built(this.ctx, this.env).fetch(request);
    const { pathname, searchParams } = new URL(request.url);
    if (pathname.endsWith("/reset")) resetTotals();
    const horizonMillis = Number(searchParams.get("horizon") ?? Infinity);
    return Response.json({
      ...activity(horizonMillis),
      memories: memories.map((memory) => memory.buffer.byteLength),
    });
  }
}
