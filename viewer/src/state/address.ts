// Reads and writes the page's address. Everything is in the fragment, which no server or log sees.

import { EMBEDDED } from "./host.ts";
import { formatView, ignoredParameters, parseView, type View } from "./view.ts";

export interface Address {
  credential?: string;
  view: View;
  /** The names of the link's parameters that were not understood. */
  ignored: string[];
}

const CREDENTIAL = "edge-audit.credential";

/** A fragment with a token and nothing else renews the credential and keeps the view. */
export function readAddress(fragment: string, previous?: Address): Address {
  const params = new URLSearchParams(fragment.slice(1));
  const token = params.get("token")?.trim() || undefined;
  params.delete("token");
  if (previous && token && params.size === 0) return { ...previous, credential: token };
  return {
    credential: token ?? (previous ? previous.credential : tabStorage()?.getItem(CREDENTIAL)) ?? undefined,
    view: parseView(params),
    ignored: ignoredParameters(params),
  };
}

/**
 * In a tab, the credential moves to session storage so that a copied link does not carry it. A frame has no
 * address bar and shares that storage with its siblings, so there it stays in the fragment.
 */
export function writeAddress({ credential, view }: Address, step: "push" | "replace"): void {
  const params = formatView(view);
  if (credential === undefined) tabStorage()?.removeItem(CREDENTIAL);
  else if (EMBEDDED) params.set("token", credential);
  else tabStorage()?.setItem(CREDENTIAL, credential);
  const url = location.pathname + (params.size > 0 ? `#${params}` : "");
  // A frame shares its host page's history, so pushing would make the host's Back button step through the
  // viewer.
  if (step === "push" && !EMBEDDED) history.pushState(null, "", url);
  else history.replaceState(null, "", url);
}

/**
 * A link that shows someone else this view, in this time zone.
 * It has neither the credential nor the reader's own theme.
 */
export function linkTo(view: View): string {
  const params = formatView({ ...view, theme: undefined }, true);
  return `${location.origin}${location.pathname}#${params}`;
}

function tabStorage(): Storage | undefined {
  try {
    return EMBEDDED ? undefined : sessionStorage;
  } catch {
    // The browser blocks storage, so the credential lasts until the page is reloaded.
    return undefined;
  }
}
