// Left to itself, `fetch` turns a redirected POST into a GET, and drops the credential on the way to another origin.
// So a redirect is followed only where it leaves the request as it was.

import { ApiError } from "./errors.ts";

export type Fetch = (url: string, init: RequestInit) => Promise<Response>;

const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
const MAX_HOPS = 5;

export async function fetchWithSafeRedirects(
  fetch: Fetch,
  url: string,
  init: RequestInit & { method: string },
): Promise<Response> {
  for (let hops = 0, at = url; ; hops++) {
    // Workers have no `redirect: "error"`.
    const response = await fetch(at, { ...init, redirect: "manual" });
    if (response.type === "opaqueredirect") return followInBrowser(fetch, url, init);
    const { status } = response;
    if (!REDIRECT_STATUSES.includes(status)) return response;
    await response.body?.cancel();
    const location = response.headers.get("Location");
    const target = location !== null && URL.canParse(location, at) ? new URL(location, at) : undefined;
    if (!target || hops === MAX_HOPS || !keepsMethod(status, init.method) || !isSameRoute(url, target)) {
      throw redirectError(status, target);
    }
    at = target.href;
  }
}

/** A browser hides a redirect's status and target until it has followed it, which is safe only for a read. */
async function followInBrowser(fetch: Fetch, url: string, init: RequestInit): Promise<Response> {
  if (init.method !== "GET") throw redirectError(0);
  const response = await fetch(url, init).catch((error) => {
    throw init.signal?.aborted ? error : redirectError(0);
  });
  const target = new URL(response.url);
  if (isSameRoute(url, target)) return response;
  await response.body?.cancel();
  throw redirectError(0, target);
}

function keepsMethod(status: number, method: string): boolean {
  if (status === 303) return method === "GET";
  return status >= 307 || method !== "POST";
}

/** Only what comes before `/v1/` in the path may differ. Without its query, a read would select every event. */
function isSameRoute(url: string, target: URL): boolean {
  const route = ({ origin, pathname, searchParams }: URL) =>
    `${origin}${pathname.slice(pathname.lastIndexOf("/v1/")).replace(/\/$/, "")}?${searchParams}`;
  return route(new URL(url)) === route(target);
}

function redirectError(status: number, target?: URL): ApiError {
  // The target's query is left out, since a sign-in page's may hold a token.
  const to = target ? ` to ${target.origin}${target.pathname}` : "";
  const message =
    `The server answered with a ${status ? `${status} ` : ""}redirect${to}, which this call cannot follow. ` +
    "Set url to the address at which the collector itself answers.";
  return new ApiError(message, { status, type: "unexpected_response" });
}
