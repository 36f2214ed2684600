// Reaches the collector through a Workers service binding, with requests and with WebSockets.

import type { Fetch } from "./redirects.ts";
import type { Socket, SocketConstructor } from "./socket.ts";

/** A service binding, such as `env.AUDIT`. It is typed loosely, since each runtime declares its own `Response`. */
export interface ServiceBinding {
  fetch(url: string, init: object): Promise<object>;
}

/** A binding ignores a request's host, but a URL must have one. `.invalid` never resolves. */
export const PLACEHOLDER_ORIGIN = "https://edge-audit.invalid";

export function missingAddress(): TypeError {
  return new TypeError(
    "A link to the viewer needs the collector's public address. Give it as url, beside binding.",
  );
}

/** What the Workers runtime adds to the answer to a WebSocket's handshake. */
interface Upgraded extends Response {
  webSocket?: (Socket & { accept(): void }) | null;
}

export function connectThrough(binding?: ServiceBinding): { fetch: Fetch; WebSocket: SocketConstructor } {
  if (typeof binding?.fetch !== "function") {
    throw new TypeError(
      "binding must be a service binding, such as env.AUDIT. Check its name under [[services]] in wrangler.toml.",
    );
  }
  const fetch: Fetch = async (url, init) => (await binding.fetch(url, init)) as Response;
  return { fetch, WebSocket: socketOver(fetch) };
}

/** The `WebSocket` constructor cannot use a binding. A `fetch` that asks for an upgrade can. */
function socketOver(fetch: Fetch): SocketConstructor {
  return class extends EventTarget implements Socket {
    #socket: Socket | undefined;
    #closed = false;

    constructor(url: string, protocols: string[]) {
      super();
      this.#open(url, protocols).catch(() => this.dispatchEvent(new Event("error")));
    }

    async #open(url: string, protocols: string[]): Promise<void> {
      const headers = { Upgrade: "websocket", "Sec-WebSocket-Protocol": protocols.join(", ") };
      const { webSocket, body }: Upgraded = await fetch(url.replace(/^ws/, "http"), { headers });
      if (!webSocket) {
        await body?.cancel();
        throw new Error("The handshake was refused.");
      }
      const relay = (type: string, fields = {}) => this.dispatchEvent(Object.assign(new Event(type), fields));
      webSocket.addEventListener("message", ({ data }) => relay("message", { data }));
      webSocket.addEventListener("close", ({ code }) => relay("close", { code }));
      webSocket.addEventListener("error", () => relay("error"));
      webSocket.accept();
      this.#socket = webSocket;
      if (this.#closed) webSocket.close(1000);
      else relay("open");
    }

    override addEventListener(type: string, listener: unknown): void {
      super.addEventListener(type, listener as () => void);
    }

    send(text: string): void {
      this.#socket?.send(text);
    }

    close(code?: number): void {
      this.#closed = true;
      this.#socket?.close(code);
    }
  };
}
