// Counts the bodies that JavaScript reads, and the answers that their readers have yet to take.

import { noteIo, report } from "./invocation.mjs";
import { hold, holdBuffer } from "./memory.mjs";

/** A smaller answer fits in its connection's buffers, and leaves at once. */
const LARGE_BYTES = 128 << 10;
const PIECE_BYTES = 64 << 10;

// A body that is read whole counts from the start of the read, by its declared length.
for (const [{ prototype }, method] of [Request, Response].flatMap((type) => [
  [type, "arrayBuffer"],
  [type, "text"],
])) {
  const read = prototype[method];
  prototype[method] = async function () {
    report.bodiesRead += 1;
    const release = hold(this, Number(this.headers.get("content-length")));
    try {
      const body = await read.call(this);
      if (typeof body === "string") return body;
      release();
      holdBuffer(body);
      return body;
    } finally {
      try {
        noteIo();
      } finally {
        release();
      }
    }
  };
}

for (const { prototype } of [ReadableStreamDefaultReader, ReadableStreamBYOBReader]) {
  const { read } = prototype;
  prototype.read = function (...parts) {
    return read.apply(this, parts).then((result) => {
      holdBuffer(result.value);
      noteIo();
      return result;
    });
  };
}

const { write } = WritableStreamDefaultWriter.prototype;
WritableStreamDefaultWriter.prototype.write = function (chunk) {
  return write.call(this, chunk).finally(noteIo);
};

const largeBodies = new WeakMap();

globalThis.Response = new Proxy(Response, {
  construct(real, [body, init]) {
    const response = new real(body, init);
    if ((body?.byteLength ?? body?.length) > LARGE_BYTES) largeBodies.set(response, body);
    return response;
  },
});

/** The runtime keeps an answer that was given whole until its reader has taken it. This does the same, and counts it. */
export function holdUntilTaken(response, ctx) {
  const body = largeBodies.get(response);
  if (body === undefined) return response;
  const bytes =
    typeof body === "string" ? new TextEncoder().encode(body) : new Uint8Array(body.buffer ?? body);
  holdBuffer(bytes);
  const { readable, writable } = new FixedLengthStream(bytes.length);
  const send = async (writer) => {
    for (let at = 0; at < bytes.length; at += PIECE_BYTES)
      await writer.write(bytes.subarray(at, at + PIECE_BYTES));
    await writer.close();
  };
  // It fails if the reader hangs up.
  ctx.waitUntil(send(writable.getWriter()).catch(() => {}));
  return new Response(readable, response);
}
