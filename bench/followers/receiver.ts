// A webhook on loopback that accepts every request.
import { EventEmitter, once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";

export interface Receiver {
  url: string;
  /** Emits "arrival" when a request has been read whole. */
  arrivals: EventEmitter;
}

export async function withReceiver<T>(use: (receiver: Receiver) => Promise<T>): Promise<T> {
  const arrivals = new EventEmitter();
  const server = createServer((request, response) => {
    request.resume().on("end", () => {
      arrivals.emit("arrival");
      response.end();
    });
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    return await use({ url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`, arrivals });
  } finally {
    server.close().closeAllConnections();
  }
}
