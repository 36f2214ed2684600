// Who sent a request to a Worker, as fields of an event.

/** A field that the request does not give is left out. */
export interface RequestFields {
  /** The caller's address. The collector reads it as the facet `ip`. */
  ip?: string;
  /** Two letters, such as `DE`. Cloudflare gives `T1` for Tor. */
  country?: string;
  /** What the caller says that it is, cut at 512 characters. */
  user_agent?: string;
  /** The Ray ID, under which Cloudflare's own logs have the request. */
  request_id?: string;
}

interface IncomingRequest {
  readonly headers: { get(name: string): string | null };
  readonly cf?: unknown;
}

/** With "Pseudo IPv4" on, Cloudflare stands an address of 240.0.0.0/4, which no caller has, in for an IPv6 one. */
const PSEUDO_IPV4 = /^2(4\d|5[0-5])\./;

/**
 * Spread it into an event: `{...fromRequest(request), action: "user.login"}`. It reads no header that a caller
 * can pass through Cloudflare, such as `X-Forwarded-For`, apart from the user agent.
 */
export function fromRequest(request: IncomingRequest): RequestFields {
  if (typeof request?.headers?.get !== "function") {
    throw new TypeError(
      "fromRequest takes the Request that the Worker was given. In Hono, that is c.req.raw.",
    );
  }
  const { headers, cf } = request;
  const address = headers.get("CF-Connecting-IP") ?? "";
  const fields: Record<keyof RequestFields, unknown> = {
    ip: (PSEUDO_IPV4.test(address) && headers.get("CF-Connecting-IPv6")) || address,
    country: (cf as { country?: unknown } | undefined)?.country,
    user_agent: headers.get("User-Agent")?.match(/^.{0,512}/su)?.[0],
    request_id: headers.get("CF-Ray"),
  };
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value && typeof value === "string"));
}
