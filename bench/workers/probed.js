// The built Worker, with one more route that tells the size of its wasm memory.
// biome-ignore-all assist/source/organizeImports: the memories must be watched before the Worker loads
import { WorkerEntrypoint } from "cloudflare:workers";
import { memories } from "./wasm-memories.js";
import Built from "built-worker";

export { ProjectLog } from "built-worker";

export default class extends WorkerEntrypoint {
  fetch(request) {
    if (!request.url.endsWith("/__memory")) return new Built(this.ctx, this.env).fetch(request);
    return Response.json(memories.map((memory) => memory.buffer.byteLength));
  }
}
