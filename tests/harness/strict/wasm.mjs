// Watches the border between the wasm and JavaScript.

import { realNow } from "./clock.mjs";
import { report } from "./invocation.mjs";
import { holdBuffer, holdWasm } from "./memory.mjs";
import { passPoint } from "./termination.mjs";

function watched(call) {
  return function (...parts) {
    passPoint("import");
    const result = call.apply(this, parts);
    if (typeof result === "object") holdBuffer(result);
    return result;
  };
}

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));

WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(Instance, [module, imports = {}]) {
    const watch = (value, name) => {
      if (typeof value !== "function") return value;
      return watched(name.includes("queueMicrotask") ? withWatchedReactions(value) : value);
    };
    const instance = new Instance(
      module,
      mapValues(imports, (members) => mapValues(members, watch)),
    );
    holdWasm(instance.exports.memory);
    return instance;
  },
});

const watchedMicrotask = (run) => () => {
  passPoint("microtask");
  const start = realNow();
  run();
  report.busyMillis += realNow() - start;
};

const queue = queueMicrotask;
globalThis.queueMicrotask = (run) => queue(watchedMicrotask(run));

/** For an import that may queue its microtask as a promise's reaction. */
function withWatchedReactions(call) {
  const { then } = Promise.prototype;
  const setThen = (value) => Reflect.set(Promise.prototype, "then", value);
  return (...parts) => {
    setThen(function (run) {
      setThen(then);
      return this.then(watchedMicrotask(run));
    });
    try {
      return call(...parts);
    } finally {
      setThen(then);
    }
  };
}
