// The messages between a framed viewer and the page that frames it.

export const EMBEDDED = window.parent !== window;

/** The message carries nothing but its type, so any host may have it. */
export function askHostForToken(): void {
  if (EMBEDDED) window.parent.postMessage({ type: "edge-audit:expired" }, "*");
}

/** Only the parent is heard. It chooses the frame's address, and so its token, anyway. */
export function onTokenFromHost(receive: (token: string) => void, signal: AbortSignal): void {
  const listen = ({ source, data }: MessageEvent) => {
    if (source !== window.parent || data?.type !== "edge-audit:token") return;
    if (typeof data.token === "string" && data.token.trim()) receive(data.token.trim());
    else
      console.error("The message edge-audit:token needs a viewer token, as a string, in its field `token`.");
  };
  if (EMBEDDED) addEventListener("message", listen, { signal });
}
