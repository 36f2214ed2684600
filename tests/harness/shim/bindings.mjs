// Counts the Worker's calls to D1, KV and the objects, and makes them fail on request.

import { CRASH } from "./object.mjs";
import { callVolume, VOLUME_URL } from "./volumes.mjs";

/** One class of object has three roles, and the URL of a call says which. A courier sends a head's requests. */
const SERVICE_BY_URL = new Map([
  [VOLUME_URL, "volume"],
  ["http://log/courier", "courier"],
]);

/** `object` is a call from the Worker to a head. `volume` and `courier` are calls from a head. */
export const calls = { d1: 0, kv: 0, object: 0, volume: 0, courier: 0 };

/**
 * By service: `{nth?, onward?, applied?, overloaded?}`. Every call fails, or the nth from now, or with `onward`
 * the nth and all after it. With `applied`, the call does its work first and only its answer is lost.
 */
export const faults = new Map();

let watching = false;
let passing = false;

export function watchBindings(env) {
  if (watching) return;
  watching = true;
  watch("d1", env.DB, ["batch", "exec"]);
  watch("d1", env.DB.prepare("SELECT 1"), ["all", "first", "raw", "run"]);
  watch("kv", env.KEYS, ["delete", "get", "getWithMetadata", "list", "put"]);
  watch("object", env.LOG.getByName("any"), ["fetch"]);
}

/** Makes a call that is neither counted nor failed. */
export function unwatched(call) {
  passing = true;
  try {
    return call();
  } finally {
    passing = false;
  }
}

function watch(binding, instance, methods) {
  const prototype = Object.getPrototypeOf(instance);
  for (const method of methods) {
    const real = prototype[method];
    prototype[method] = function (...parts) {
      const call = () => real.apply(this, parts);
      if (passing) return call();
      const service = SERVICE_BY_URL.get(parts[0]) ?? binding;
      calls[service] += 1;
      const fault = dueFault(service);
      const attempt = () => (fault ? fail(service, fault, call) : unwatched(call));
      return service === "volume" ? callVolume(this.name, attempt) : attempt().catch(markCrash);
    };
  }
}

/** The platform marks a call as retryable when it resets the object. An object's own `abort` does not. */
function markCrash(error) {
  throw error.message.includes(CRASH) ? Object.assign(error, { retryable: true }) : error;
}

function dueFault(service) {
  const fault = faults.get(service);
  if (fault?.nth == null) return fault;
  fault.nth -= 1;
  return fault.nth === 0 || (fault.onward && fault.nth < 0) ? fault : undefined;
}

async function fail(service, { applied, overloaded }, call) {
  if (applied) await unwatched(call);
  const flags = overloaded ? { overloaded: true } : { retryable: true };
  throw Object.assign(new Error(`injected ${service} fault`), flags);
}
