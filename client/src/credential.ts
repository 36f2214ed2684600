// The credential in use, which a function may supply and renew.

import { ApiError, isTransient } from "./errors.ts";

export type CredentialSource = string | (() => string | Promise<string>);

export class MalformedCredential extends TypeError {}

export class Credential {
  readonly #source: CredentialSource;
  #current: Promise<string> | undefined;

  constructor(source: CredentialSource) {
    this.#source = typeof source === "function" ? source : validate(source);
  }

  get(): Promise<string> {
    const source = this.#source;
    if (typeof source === "string") return Promise.resolve(source);
    this.#current ??= Promise.resolve()
      .then(source)
      .then(validate)
      .catch((error) => {
        this.#current = undefined;
        throw error;
      });
    return this.#current;
  }

  /** Drops a refused credential, and tells whether another can be had. Calls refused together share one renewal. */
  renew(refused: Promise<string>): boolean {
    if (this.#current === refused) this.#current = undefined;
    return typeof this.#source === "function";
  }
}

/** Whether asking again cannot help. Whatever else a credential function throws counts as an outage. */
export function isRefusal(error: unknown): boolean {
  return error instanceof MalformedCredential || (error instanceof ApiError && !isTransient(error));
}

/** Whether waiting may help. A function that has worked before, and now gives nothing, has most likely read an error page. */
export function isOutage(error: unknown, hadCredential: boolean): boolean {
  return !isRefusal(error) || (hadCredential && error instanceof MalformedCredential);
}

function validate(credential: unknown): string {
  // Checked here because the error that `fetch` gives for a bad header quotes the secret.
  const text = typeof credential === "string" ? credential.trim() : "";
  if (/^[\x20-\x7e]+$/.test(text)) return text;
  throw new MalformedCredential(
    "credential must be a key, a viewer token or the admin token, in printable ASCII.",
  );
}
