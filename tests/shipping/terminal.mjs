// Runs a collector as a person does at a terminal, and follows the instructions that it prints.

import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:net";
import { newcomerEnv, ROOT, runIn, TIMEOUT_MILLIS } from "./outside.mjs";

/** A listening server on a free loopback port. */
export async function occupyPort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  return { port: server.address().port, release: () => once(server.close(), "close") };
}

/** Starts the command with `--port`, and resolves once it has printed `readyText`. The test's end stops it. */
export async function startServer(t, cwd, [program, ...args], extraEnv, readyText) {
  const { port, release } = await occupyPort();
  await release();
  // In a process group of its own, which is what a terminal sends Ctrl-C to.
  const child = spawn(program, [...args, "--port", `${port}`], {
    cwd,
    env: newcomerEnv(extraEnv),
    detached: true,
    stdio: ["ignore", "pipe", "pipe"],
  });
  // The pipes close only when every process that inherited them has ended.
  const closed = once(child, "close");
  let pressed = false;
  const pressCtrlC = () => {
    if (!pressed && child.exitCode === null) process.kill(-child.pid, "SIGINT");
    pressed = true;
    return closed;
  };
  t.after(pressCtrlC, { timeout: 60_000 });

  return { output: await outputUntil(child, readyText), origin: `http://127.0.0.1:${port}`, pressCtrlC };
}

/** Resolves once the collector has printed its welcome. */
export async function startCollector(t, cwd, command, extraEnv) {
  const server = await startServer(t, cwd, command, extraEnv, "Ctrl-C stops the collector");
  const { output } = server;
  return {
    ...server,
    key: output.match(/^ +key +(\S+)$/m)[1],
    link: new URL(output.match(/^ +(http\S+#token=\S+)$/m)[1]),
    curl: output.match(/^ +(curl .+)$/m)[1],
  };
}

function outputUntil(child, text) {
  let output = "";
  return new Promise((resolve, reject) => {
    const fail = () => reject(new Error(`The collector never said "${text}":\n${output}`));
    setTimeout(fail, TIMEOUT_MILLIS).unref();
    child.on("close", fail);
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (chunk) => {
        output += chunk;
        if (output.includes(text)) resolve(output);
      });
    }
  });
}

export async function eventIds({ origin }, credential) {
  const response = await fetch(`${origin}/v1/events`, { headers: { authorization: `Bearer ${credential}` } });
  assert.equal(response.status, 200);
  return (await response.json()).data.map(({ id }) => id);
}

/** Pastes the curl line, opens the link, and finds the event with the link's token. Returns the event's id. */
export async function followTheWelcome(collector) {
  const { stdout } = await runIn(ROOT, "sh", ["-c", collector.curl]);
  const { id, object } = JSON.parse(stdout);
  assert.equal(object, "event", stdout);

  const page = await fetch(collector.link);
  assert.equal(page.status, 200);
  const script = (await page.text()).match(/<script[^>]* src="([^"]+)"/)[1];
  const scriptResponse = await fetch(new URL(script, page.url));
  assert.match(scriptResponse.headers.get("content-type"), /javascript/);
  await scriptResponse.arrayBuffer();

  const token = new URLSearchParams(collector.link.hash.slice(1)).get("token");
  assert.deepEqual(await eventIds(collector, token), [id]);
  return id;
}
