// What a test can ask of the shim. Each command takes a JSON object and answers with JSON.

import { calls, faults, unwatched } from "./bindings.mjs";
import { setClock } from "./clock.mjs";
import { logLines } from "./log-lines.mjs";

const objectName = (project) => `${project}/0`;
const object = (env, project) => env.LOG.getByName(objectName(project));

/** JSON has no bytes, so a BLOB travels as `{hex}` in both directions. */
const fromJson = (value) => (value?.hex === undefined ? value : Uint8Array.fromHex(value.hex).buffer);
const isBlob = (value) => value instanceof ArrayBuffer || Array.isArray(value);
const toJson = (value) => (isBlob(value) ? { hex: new Uint8Array(value).toHex() } : value);
const rowToJson = (row) =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [name, toJson(value)]));

export const commands = {
  clock: setClock,
  calls: () => calls,
  logs: () => logLines,

  fail({ service, ...fault }) {
    faults.set(service, fault);
  },

  /** Ends every fault. Tells whether one was still waiting for its nth call. */
  heal() {
    const waiting = [...faults.values()].some(({ nth }) => nth > 0);
    faults.clear();
    return waiting;
  },

  async d1({ query, params = [] }, env) {
    const statement = env.DB.prepare(query).bind(...params.map(fromJson));
    const { results } = await unwatched(() => statement.all());
    return results.map(rowToJson);
  },

  /** Everything in KV, as an object. */
  async kv(_, env) {
    const { keys } = await unwatched(() => env.KEYS.list());
    const entry = async ({ name }) => [name, await unwatched(() => env.KEYS.get(name))];
    return Object.fromEntries(await Promise.all(keys.map(entry)));
  },

  kvPut: ({ name, value }, env) => unwatched(() => env.KEYS.put(name, value)),

  async sql({ project, query, params = [] }, env) {
    const rows = await object(env, project).sql(query, params.map(fromJson));
    return rows.map(rowToJson);
  },

  async evict({ project }, env) {
    const answer = await env.SHIM_EVICT.fetch("http://shim/", { method: "POST", body: objectName(project) });
    if (!answer.ok) throw new Error(await answer.text());
  },

  alarm: ({ project }, env) => object(env, project).runAlarm(),
  startMeter: ({ project }, env) => object(env, project).startMeter(),
  readMeter: ({ project }, env) => object(env, project).readMeter(),
  failStatement: ({ project, nth }, env) => object(env, project).failStatement(nth),
  silence: ({ project, silent }, env) => object(env, project).setSilent(silent),
};
