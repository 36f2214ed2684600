// How long to wait before trying again.

export interface RetryOptions {
  /** Tries after the first. Default 4. */
  retries?: number;
  /** The first wait, which then doubles. Default 250. */
  baseDelayMs?: number;
  /** The longest wait. A `Retry-After` beyond it is thrown to the caller instead. Default 30,000. */
  maxDelayMs?: number;
}

export type RetryPolicy = Required<RetryOptions>;

export function retryPolicy(options: RetryOptions = {}): RetryPolicy {
  return {
    retries: wholeNumber("retry.retries", options.retries ?? 4, 0),
    baseDelayMs: wholeNumber("retry.baseDelayMs", options.baseDelayMs ?? 250, 0),
    maxDelayMs: wholeNumber("retry.maxDelayMs", options.maxDelayMs ?? 30_000, 0),
  };
}

/** Checks a numeric option. The default ceiling is the longest delay that `setTimeout` takes. */
export function wholeNumber(name: string, value: number, min: number, max = 2 ** 31 - 1): number {
  if (Number.isInteger(value) && value >= min && value <= max) return value;
  throw new TypeError(`${name} must be a whole number from ${min} to ${max}.`);
}

/** The wait after `failures` earlier failures. Jitter keeps many clients from retrying at once. */
export function backoffMs(policy: RetryPolicy, failures: number): number {
  const ceiling = Math.min(policy.maxDelayMs, policy.baseDelayMs * 2 ** Math.min(failures, 31));
  return (ceiling * (1 + Math.random())) / 2;
}

/** Reads `Retry-After`, which is either seconds or a date. */
export function retryAfterMs(header: string | null): number | undefined {
  if (header === null) return undefined;
  const wait = /^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now();
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

/** Resolves after the time, or as soon as the signal aborts. */
export function pause(ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal?.aborted) return resolve();
    const finish = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", finish);
      resolve();
    };
    const timer = setTimeout(finish, ms);
    signal?.addEventListener("abort", finish);
  });
}

/** Settles as the promise does, or rejects as soon as the signal aborts. */
export function unlessAborted<Value>(promise: Promise<Value>, signal?: AbortSignal): Promise<Value> {
  return new Promise((resolve, reject) => {
    const abort = () => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener("abort", abort);
    promise.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}
