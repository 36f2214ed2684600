// Runs the collector of the current folder under `wrangler dev`, and tells a newcomer how to use it.
import type { ChildProcess } from "node:child_process";
import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { announce, appendToLog, Failure, loggedFailure } from "../shell.ts";
import { ENVIRONMENT_FILE, environmentScript, type Session, signIn } from "./local-project.ts";
import { ensureLocalSecrets } from "./secrets.ts";
import { spawnDevServer } from "./wrangler.ts";

export const HOST = "127.0.0.1";
export const DEFAULT_PORT = 8787;
export const PORT_OPTION = { port: { type: "string", default: `${DEFAULT_PORT}` } } as const;
const FIRST_EVENT = '{"action": "user.login", "actor": {"id": "ada"}, "ip": "203.0.113.7"}';

/** The last thing that the welcome suggests. */
interface NextStep {
  says: string;
  command: string;
}

/** Tries the port now, rather than after a long build. `command` is for the message. */
export async function checkPort(text: string, command: string): Promise<number> {
  const port = Number(text);
  if (!/^\d+$/.test(text) || port < 1 || port > 65_535) {
    throw new Failure(`--port must be a number from 1 to 65535, not "${text}".`);
  }
  const server = createServer().listen(port, HOST);
  await once(server, "listening").catch(({ code }) => {
    const problem =
      code === "EADDRINUSE" ? "is taken, perhaps by another collector" : `is closed to us (${code})`;
    throw new Failure(`Port ${port} ${problem}. Choose another with \`${command} --port N\`.`);
  });
  await once(server.close(), "close");
  return port;
}

function welcome(origin: string, { id, secret, token }: Session, next: NextStep): string {
  return `
edge-audit is running at ${origin}
    project  ${id}
    key      ${secret}

Open the viewer (the link works for 24 hours):
    ${origin}/viewer#token=${token}
In another terminal, post an event and watch it arrive:
    curl ${origin}/v1/events -u ${secret}: -d '${FIRST_EVENT}'
Set the variables that the manual's commands use:
    source ${ENVIRONMENT_FILE}
${next.says}:
    ${next.command}

Manage projects and keys at ${origin}/console, with the admin token in .dev.vars.
Ctrl-C stops the collector. Its events stay in .wrangler/state.`;
}

/** Sends wrangler's output to the log file, until the function that this returns sends it to the terminal. */
function holdOutput({ stdout, stderr }: ChildProcess): () => void {
  for (const stream of [stdout, stderr]) stream?.on("data", appendToLog);
  return () => {
    stdout?.off("data", appendToLog).pipe(process.stdout);
    stderr?.off("data", appendToLog).pipe(process.stderr);
  };
}

/** Serves until a signal stops it. `fileArgs` tell wrangler where the Worker is, if wrangler.toml does not. */
export async function serveLocally(port: number, next: NextStep, fileArgs: string[] = []): Promise<void> {
  const { adminToken, key } = ensureLocalSecrets();
  const origin = `http://${HOST}:${port}`;
  if (!existsSync(ENVIRONMENT_FILE)) announce("Starting the collector, and creating its first project");
  const server = spawnDevServer([...fileArgs, `--ip=${HOST}`, `--port=${port}`, "--inspector-port=0"]);
  const showOutput = holdOutput(server);
  const exited = once(server, "exit");
  const stop = () => server.kill("SIGTERM");
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, stop);

  try {
    const isReady = await Promise.race([once(server, "message").then(() => true), exited.then(() => false)]);
    if (!isReady) throw loggedFailure("wrangler dev did not start.");
    const session = await signIn(origin, key);
    writeFileSync(ENVIRONMENT_FILE, environmentScript(origin, adminToken, session), { mode: 0o600 });
    console.log(welcome(origin, session, next));
    // wrangler prints a line for each request a moment later. Those of signing in are no news.
    setTimeout(showOutput, 500).unref();
    const [code, signal] = await exited;
    if (code !== 0) throw new Failure(`wrangler dev stopped (${signal ?? code}). Its output above says why.`);
  } catch (error) {
    // After Ctrl-C, a broken request or an exit status is no news.
    if (!server.killed) throw error;
  } finally {
    stop();
    await exited;
  }
}
