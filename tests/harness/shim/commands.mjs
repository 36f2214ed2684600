// What a test can ask of the shim. Each command takes a JSON object and answers with JSON.

import { calls, faults, unwatched } from "./bindings.mjs";
import { resetClock, setClock, trapAtNextReading } from "./clock.mjs";
import { jurisdictionsUsed, offerJurisdictions } from "./jurisdictions.mjs";
import { logLines } from "./log-lines.mjs";
import { metered } from "./object.mjs";
import { expireTimeouts, forgetTimeouts } from "./timeouts.mjs";
import { changeVariable, resetVariables } from "./variables.mjs";
import { held, onLastCall, traffic, unreachable } from "./volumes.mjs";
import { restartWasm } from "./wasm.mjs";

const object = (env, project, number = 0) => env.LOG.getByName(`${project}/${number}`);

/** The head and its volumes. A deleted project has no list of them, but this isolate saw them being emptied. */
async function objectNumbers({ project }, env) {
  const numbers = new Set([0, ...(await object(env, project).volumeNumbers()), ...traffic(project).numbers]);
  return [...numbers].sort((a, b) => a - b);
}

/** JSON has no bytes, so a BLOB travels as `{hex}` in both directions. */
const fromJson = (value) => (value?.hex === undefined ? value : Uint8Array.fromHex(value.hex).buffer);
const isBlob = (value) => value instanceof ArrayBuffer || Array.isArray(value);
const toJson = (value) => (isBlob(value) ? { hex: new Uint8Array(value).toHex() } : value);
const rowToJson = (row) =>
  Object.fromEntries(Object.entries(row).map(([name, value]) => [name, toJson(value)]));

export const commands = {
  /** Leaves nothing of an earlier test. D1 and KV are objects too, in the local runtime. */
  async reset({ vars }, env) {
    // The runtime deletes only objects that are awake, and evicts one after ten idle seconds.
    await Promise.all([unwatched(() => env.DB.prepare("SELECT 1").run()), unwatched(() => env.KEYS.list())]);
    await env.SHIM_DELETE_OBJECTS.fetch("http://shim/");
    restartWasm();
    forgetTimeouts();
    resetClock(vars.SHIM_CLOCK_OFFSET);
    resetVariables(vars);
    offerJurisdictions({});
    faults.clear();
    logLines.length = 0;
  },

  clock: setClock,
  expireTimeouts,
  offerJurisdictions,
  jurisdictionsUsed,
  trap: trapAtNextReading,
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

  objects: objectNumbers,

  async sql({ project, number, query, params = [] }, env) {
    const rows = await object(env, project, number).sql(query, params.map(fromJson));
    return rows.map(rowToJson);
  },

  async evict({ project }, env) {
    await object(env, project).waitUntilIdle();
    for (const number of await objectNumbers({ project }, env)) {
      const body = `${project}/${number}`;
      const answer = await env.SHIM_EVICT.fetch("http://shim/", { method: "POST", body });
      if (!answer.ok) throw new Error(await answer.text());
    }
  },

  async startMeter({ project }, env) {
    await object(env, project).waitUntilIdle();
    metered.add(project);
  },

  /** Includes the shipment that the metered requests have set off. */
  async readMeter({ project }, env) {
    await object(env, project).waitUntilIdle();
    metered.delete(project);
    const total = { read: 0, written: 0, alarmChanges: 0 };
    for (const number of await objectNumbers({ project }, env)) {
      const meter = await object(env, project, number).readMeter();
      for (const name of Object.keys(total)) total[name] += meter[name];
    }
    return total;
  },

  /** Cuts off one volume of a project, or all of them. */
  cutOff({ project, number, isCutOff }) {
    unreachable[isCutOff ? "add" : "delete"](number ? `${project}/${number}` : project);
  },

  cutOffDuringNextCall({ project, number }) {
    onLastCall.add(`${project}/${number}`);
  },

  holdVolumeCalls({ project, isHeld }) {
    held[isHeld ? "add" : "delete"](project);
  },

  /** The call that asks for it fails with the head. */
  async crashHead({ project }, env) {
    await Promise.allSettled([object(env, project).crash()]);
  },

  changeVariable,
  alarm: ({ project }, env) => object(env, project).runAlarm(),
  loseAlarm: ({ project }, env) => object(env, project).loseAlarm(),
  failStatement: ({ project, nth }, env) => object(env, project).failStatement(nth),
  silence: ({ project, silent }, env) => object(env, project).setSilent(silent),
};
