// What a deploy that failed halfway leaves behind, so that the next one can take it up.
import { existsSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { announce } from "../shell.ts";
import { CONFIG, configFile, deployedSection, keysNamespace, sectionOf, workerName } from "./config.ts";
import { addToToml } from "./toml.ts";
import { listIn, type Wrangler } from "./wrangler.ts";

const NOTE = ".wrangler/unfinished-deploy.json";

/** Noted before each upload, and removed once it has succeeded. */
export interface UnfinishedDeploy {
  worker?: string;
  secretsFile?: string;
}

/** The last deploy of this Worker from this folder, if it failed. */
export function unfinishedDeploy(): UnfinishedDeploy | undefined {
  if (!existsSync(NOTE)) return undefined;
  const note: UnfinishedDeploy = JSON.parse(readFileSync(NOTE, "utf8"));
  return note.worker === workerName() ? note : undefined;
}

export function noteUntilDone(secretsFile: string | undefined, upload: () => void): void {
  mkdirSync(dirname(NOTE), { recursive: true });
  writeFileSync(NOTE, JSON.stringify({ worker: workerName(), secretsFile }));
  upload();
  rmSync(NOTE);
}

/**
 * wrangler creates the KV namespace before it uploads the Worker. If the upload fails, the next deploy tries
 * to create it again, and stops at the name that is taken. It finds a D1 database by its name.
 */
export function adoptKvNamespace(wrangler: Wrangler): void {
  const namespace = keysNamespace(deployedSection());
  if (!namespace || namespace.id || configFile() !== CONFIG) return;
  // Without a list, the deploy goes on: if the name is taken, wrangler says so and names the id to set.
  const namespaces = listIn<{ id: string; title: string }>(
    wrangler.capture(["kv", "namespace", "list"]).stdout,
  );
  const found = namespaces?.find(({ title }) => title === `${workerName()}-keys`);
  if (!found) return;
  const { id } = found;
  const edited = addToToml(readFileSync(CONFIG, "utf8"), { id }, (config) =>
    keysNamespace(sectionOf(config)),
  );
  if (!edited) return;
  announce(`Using the KV namespace ${found.title}, which an earlier deploy made. Its id goes into ${CONFIG}`);
  writeFileSync(CONFIG, edited);
}
