// One HTTP exchange with the collector: credentials, timeouts, retries and errors.

import { readApiError, readJson } from "./answers.ts";
import {
  backoffMs,
  pause,
  type RetryOptions,
  type RetryPolicy,
  retryPolicy,
  unlessAborted,
  wholeNumber,
} from "./backoff.ts";
import { connectThrough, missingAddress, PLACEHOLDER_ORIGIN, type ServiceBinding } from "./binding.ts";
import { Credential, isRefusal } from "./credential.ts";
import { ApiError, ConnectionError, EdgeAuditError, isTransient } from "./errors.ts";
import type { JsonNode } from "./json.ts";
import { encodeQuery } from "./query.ts";
import { type Fetch, fetchWithSafeRedirects } from "./redirects.ts";
import type { SocketConstructor } from "./socket.ts";

export interface ClientOptions {
  /** Where the collector is, such as `https://audit.example.com`. */
  url: string | URL;
  /**
   * A key, a viewer token or the admin token. A function is asked for one at first and again whenever
   * the collector refuses the last, which lets a page outlive its viewer tokens.
   */
  credential: string | (() => string | Promise<string>);
  retry?: RetryOptions;
  /** The limit on each try. Default 30,000. */
  timeoutMs?: number;
  /** Replaces the global `fetch`. */
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
  /** Replaces the global `WebSocket`. Node 20 has none: pass the one from the `ws` package. */
  WebSocket?: SocketConstructor;
}

export interface BindingOptions extends Omit<ClientOptions, "url" | "fetch" | "WebSocket"> {
  /** A service binding to the collector, such as `env.AUDIT`. Every call goes through it. */
  binding: ServiceBinding;
  /** The collector's public address. It is never called: the links of viewer tokens and alerts lead there. */
  url?: string | URL;
}

export interface CallOptions {
  signal?: AbortSignal;
}

/** For a read that takes many requests, and so has no one answer to carry its warnings. */
export interface ReadOptions extends CallOptions {
  /** Called once for each warning about the selection. */
  onWarning?: (warning: string) => void;
}

export interface WriteOptions extends CallOptions {
  /** Random by default, and the same on each retry. Give your own to be safe across restarts too. */
  idempotencyKey?: string;
}

export interface Call extends CallOptions {
  method?: "GET" | "POST" | "PUT" | "PATCH" | "DELETE";
  path: string;
  query?: object;
  body?: string | Blob;
  idempotencyKey?: string;
  ifMatch?: string;
  /** A repeat would not do the same as the first try, so only a refusal by the rate limiter is retried. */
  unrepeatable?: boolean;
  /** For a write of events: whether an answer is the collector's word that it was done. */
  isReceipt?: (answer: JsonNode) => boolean;
  /** The collector keeps the address that it was called at, to make links from. */
  needsAddress?: boolean;
}

export class Transport {
  readonly policy: RetryPolicy;
  readonly timeoutMs: number;
  readonly WebSocket: SocketConstructor | undefined;
  readonly credential: Credential;
  /** False with a binding and no `url`. A link that the collector makes would then lead nowhere. */
  readonly hasAddress: boolean;
  readonly #base: string;
  /** Names the collector in an error. */
  readonly #where: string;
  readonly #fetch: Fetch;
  readonly #options: ClientOptions | BindingOptions;

  constructor(options: ClientOptions | BindingOptions, credential?: Credential) {
    this.#options = { ...options };
    const route = routeOf(options);
    this.#base = route.base;
    this.#where = route.where;
    this.hasAddress = route.base !== PLACEHOLDER_ORIGIN;
    this.credential = credential ?? new Credential(options.credential);
    // Called through an arrow because browsers and Workers refuse a `fetch` with another `this`.
    const custom = route.fetch;
    this.#fetch = (url, init) => (custom ?? fetch)(url, init);
    this.policy = retryPolicy(options.retry);
    this.timeoutMs = wholeNumber("timeoutMs", options.timeoutMs ?? 30_000, 1);
    this.WebSocket = route.WebSocket;
  }

  /** A transport to the same collector. Unless it is given its own, it shares this one's credential. */
  with(changes: Partial<Pick<ClientOptions, "credential" | "retry">>): Transport {
    return new Transport({ ...this.#options, ...changes }, changes.credential ? undefined : this.credential);
  }

  url(path: string, query: object = {}): string {
    return this.#base + path + encodeQuery(query);
  }

  json(call: Call): Promise<JsonNode> {
    return this.send(call, (response) => readJson(response, call));
  }

  text(call: Call): Promise<string> {
    return this.send(call, (response) => response.text());
  }

  /** Sends the call until `read` has taken a good answer, or there is no use in trying again. */
  async send<Result>(call: Call, read: (response: Response) => Promise<Result>): Promise<Result> {
    if (call.needsAddress && !this.hasAddress) throw missingAddress();
    let renewed = false;
    for (let failures = 0; ; ) {
      call.signal?.throwIfAborted();
      const credential = this.credential.get();
      let secret: string | undefined;
      try {
        secret = await unlessAborted(credential, call.signal);
        return await this.#attempt(call, secret, read);
      } catch (error) {
        if (
          error instanceof ApiError &&
          error.status === 401 &&
          !renewed &&
          this.credential.renew(credential)
        ) {
          renewed = true;
          continue;
        }
        // Without a credential nothing was sent, so any call may be tried again.
        const mayRetry = secret === undefined ? !isRefusal(error) : isSafeToRetry(call, error);
        const asked = (error instanceof ApiError && error.retryAfterMs) || 0;
        if (!mayRetry || failures >= this.policy.retries || asked > this.policy.maxDelayMs) {
          if (error instanceof EdgeAuditError) error.idempotencyKey = call.idempotencyKey;
          throw error;
        }
        await pause(asked + backoffMs(this.policy, failures++), call.signal);
      }
    }
  }

  async #attempt<Result>(call: Call, credential: string, read: (response: Response) => Promise<Result>) {
    call.signal?.throwIfAborted();
    const url = this.url(call.path, call.query);
    const headers = new Headers({ Authorization: `Bearer ${credential}` });
    if (call.body !== undefined) headers.set("Content-Type", "application/json");
    if (call.idempotencyKey !== undefined) headers.set("Idempotency-Key", call.idempotencyKey);
    if (call.ifMatch !== undefined) headers.set("If-Match", call.ifMatch);

    const stop = new AbortController();
    const abort = () => stop.abort();
    const timer = setTimeout(abort, this.timeoutMs);
    call.signal?.addEventListener("abort", abort);
    try {
      const { method = "GET", body } = call;
      const init = { method, headers, body, signal: stop.signal };
      const response = await fetchWithSafeRedirects(this.#fetch, url, init);
      if (!response.ok) throw await readApiError(response, credential);
      return await read(response);
    } catch (cause) {
      call.signal?.throwIfAborted();
      if (cause instanceof EdgeAuditError) throw cause;
      const what = stop.signal.aborted
        ? `did not answer within ${this.timeoutMs} ms`
        : "could not be reached";
      const hint = stop.signal.aborted ? "" : originHint(url);
      throw new ConnectionError(`The collector ${this.#where} ${what}.${hint}`, { cause });
    } finally {
      clearTimeout(timer);
      call.signal?.removeEventListener("abort", abort);
    }
  }
}

function isSafeToRetry(call: Call, error: unknown): boolean {
  if (call.unrepeatable) return error instanceof ApiError && error.status === 429;
  return isTransient(error);
}

/** How the collector is reached: at its address, or through a binding. */
function routeOf(options: Partial<ClientOptions & BindingOptions>) {
  const { url, binding, fetch, WebSocket } = options;
  if (binding === undefined && (url !== undefined || !("binding" in options))) {
    const base = baseUrl(url ?? "");
    return { base, where: `at ${base}`, fetch, WebSocket };
  }
  if (fetch || WebSocket)
    throw new TypeError("A binding takes the place of fetch and WebSocket. Leave them out.");
  // A path in the public address belongs to a proxy, which the binding goes around.
  const base = url === undefined ? PLACEHOLDER_ORIGIN : new URL(baseUrl(url)).origin;
  return { base, where: "behind the service binding", ...connectThrough(binding) };
}

function baseUrl(given: string | URL): string {
  const url = /^https?:\/\/[^/]/i.test(String(given)) ? new URL(given) : undefined;
  if (!url) throw new TypeError('url must be the collector\'s address, such as "https://audit.example.com".');
  return url.origin + url.pathname.replace(/\/+$/, "");
}

/** A browser does not tell a page whether a request failed, or its answer was withheld from that origin. */
function originHint(url: string | URL): string {
  const page = globalThis.document?.location?.origin;
  const isCrossOrigin = page !== undefined && !String(url).startsWith(`${page}/`);
  return isCrossOrigin ? ` If it is up, check that the project's allowed_origins has ${page}.` : "";
}
