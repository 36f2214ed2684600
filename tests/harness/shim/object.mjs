// The built Durable Object, with RPC methods that reach its storage and its alarm.

import { DurableObject } from "cloudflare:workers";
import { ProjectLog as Built } from "../../../build/index.js";
import { nextAlarm, noteRung, watchAlarm } from "./alarms.mjs";
import { pad } from "./padding.mjs";
import { withChanges } from "./variables.mjs";
import { parseName, traffic } from "./volumes.mjs";

export const CRASH = "injected crash";
const SILENCE_MILLIS = 90_000;
const POLL_MILLIS = 3;

/** The projects whose rows are being counted. */
export const metered = new Set();

export class ProjectLog extends DurableObject {
  #instance;
  #exec;
  #project;
  #cursors = [];
  #alarmChanges = 0;
  #alarmsRunning = 0;
  #statementsUntilFault = 0;
  #silent = false;
  #firstRequest = Promise.withResolvers();

  constructor(ctx, env) {
    super(ctx, env);
    const { sql } = ctx.storage;
    this.#exec = sql.exec.bind(sql);
    sql.exec = (...parts) => this.#watchedExec(parts);
    const { project, number } = parseName(ctx.id.name);
    this.#project = project;
    const variables = withChanges(env);
    if (variables.SHIM_PADDING) pad(sql, variables, number);
    watchAlarm(ctx, () => {
      if (metered.has(project)) this.#alarmChanges += 1;
    });
  }

  /** Made on first use, so that a test can look at storage that the product has not opened. */
  get #built() {
    this.#instance ??= new Built(this.ctx, withChanges(this.env, this.#project));
    return this.#instance;
  }

  #watchedExec(parts) {
    this.#statementsUntilFault -= 1;
    if (this.#statementsUntilFault === 0) return this.#exec("SELECT * FROM injected_sql_fault");
    const cursor = this.#exec(...parts);
    if (metered.has(this.#project)) this.#cursors.push(cursor);
    return cursor;
  }

  async fetch(request) {
    this.#firstRequest.resolve();
    if (!this.#silent) return this.#built.fetch(request);
    await scheduler.wait(SILENCE_MILLIS);
    throw new Error("injected silence");
  }

  async alarm(...parts) {
    noteRung(this.ctx);
    // So that a test can see storage as a kill has left it, before an overdue alarm finishes the work.
    if (this.env.SHIM_HOLD_ALARMS) await this.#firstRequest.promise;
    this.#alarmsRunning += 1;
    try {
      return await this.#built.alarm(...parts);
    } finally {
      this.#alarmsRunning -= 1;
    }
  }

  webSocketMessage(...parts) {
    return this.#built.webSocketMessage(...parts);
  }

  webSocketClose(...parts) {
    return this.#built.webSocketClose(...parts);
  }

  webSocketError(...parts) {
    return this.#built.webSocketError(...parts);
  }

  sql(query, params) {
    return this.#exec(query, ...params).toArray();
  }

  /** Volumes count up from 1, dropped ones too. Those of a restored log count up from the time of the restore. */
  volumeNumbers() {
    if (this.sql("SELECT 1 FROM sqlite_master WHERE name = 'progress'", []).length === 0) return [];
    const opened = this.sql("SELECT record ->> 'volumes_opened' AS count FROM progress", [])[0]?.count ?? 0;
    if (opened > 2 ** 32) return this.sql("SELECT number FROM volumes", []).map(({ number }) => number);
    return Array.from({ length: opened }, (_, index) => index + 1);
  }

  /**
   * Waits for an alarm that the runtime is starting or running, and for a shipment, which needs no alarm.
   * Answers with the time of the next alarm.
   */
  async waitUntilIdle() {
    const calls = traffic(this.#project);
    for (;;) {
      const finished = calls.finished;
      await scheduler.wait(POLL_MILLIS);
      const next = await nextAlarm(this.ctx);
      if (this.#alarmsRunning === 0 && calls.started === finished) return next;
    }
  }

  /** Runs the alarm if its time has come by the shifted clock. Answers with the time of the next one. */
  async runAlarm() {
    const due = await this.waitUntilIdle();
    if (due !== null && due <= Date.now()) {
      await this.ctx.storage.deleteAlarm();
      await this.alarm();
    }
    return this.waitUntilIdle();
  }

  /** What the runtime does after six failures. */
  async loseAlarm() {
    await this.waitUntilIdle();
    await this.ctx.storage.deleteAlarm();
  }

  readMeter() {
    const cursors = this.#cursors.splice(0);
    const sum = (field) => cursors.reduce((total, cursor) => total + cursor[field], 0);
    const alarmChanges = this.#alarmChanges;
    this.#alarmChanges = 0;
    return { read: sum("rowsRead"), written: sum("rowsWritten"), alarmChanges };
  }

  /** Makes the nth statement from now fail; 0 is none. */
  failStatement(nth) {
    this.#statementsUntilFault = nth;
  }

  crash() {
    this.ctx.abort(CRASH);
  }

  setSilent(silent) {
    this.#silent = silent;
  }
}
