// Keeps the memory of every wasm instance made after this module has loaded.
export const memories = [];

WebAssembly.Instance = new Proxy(WebAssembly.Instance, {
  construct(Instance, parts) {
    const instance = new Instance(...parts);
    memories.push(instance.exports.memory);
    return instance;
  },
});
