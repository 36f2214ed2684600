// Gives a named environment the bindings and variables that it does not inherit. Without them, wrangler would deploy
// a collector that has no storage.
import { readFileSync, writeFileSync } from "node:fs";
import { stringify } from "smol-toml";
import { announce, Failure } from "../shell.ts";
import {
  CONFIG,
  type Config,
  configFile,
  database,
  environmentName,
  keysNamespace,
  logNamespace,
  readConfig,
  type Section,
  sectionOf,
  workerName,
} from "./config.ts";
import { LOCAL_ONLY } from "./secrets.ts";
import { addToToml, appendToToml } from "./toml.ts";

/** They have no ids, so wrangler creates the storage. It names the KV namespace after the Worker. */
function missingBindings(config: Config): Section {
  const section = sectionOf(config);
  const missing: Section = {};
  if (!logNamespace(section))
    missing.durable_objects = { bindings: [{ name: "LOG", class_name: "ProjectLog" }] };
  if (!database(section)) {
    const { database_name = config.name, jurisdiction } = database(config) ?? {};
    const ownName = [database_name, environmentName()].filter(Boolean).join("-");
    missing.d1_databases = [{ binding: "DB", database_name: ownName, ...(jurisdiction && { jurisdiction }) }];
  }
  if (!keysNamespace(section)) missing.kv_namespaces = [{ binding: "KEYS" }];
  return missing;
}

/**
 * A new environment starts with the top level's variables. One that has its storage may already be running on the
 * Worker's defaults, so it gains only a jurisdiction, whose lack could not be mended later.
 */
function missingVariables(config: Config, isNew: boolean): Record<string, unknown> {
  const own = sectionOf(config).vars ?? {};
  const isWanted = (name: string, value: unknown) =>
    isNew ? !LOCAL_ONLY.includes(name) : name === "DEFAULT_JURISDICTION" && value !== "none";
  const entries = Object.entries(config.vars ?? {});
  return Object.fromEntries(entries.filter(([name, value]) => !(name in own) && isWanted(name, value)));
}

/** A Worker, and its part of the file. */
type Deployment = Section & { name: string | undefined };

/** What two deployments have in common, of the things that hold data. */
function inCommon(own: Deployment, other: Deployment): string[] {
  // wrangler finds a database by its name unless it has an id.
  const databaseKey =
    database(own)?.database_id && database(other)?.database_id ? "database_id" : "database_name";
  const identities: Record<string, (deployment: Deployment) => string | undefined> = {
    name: (one) => one.name,
    [databaseKey]: (one) => database(one)?.[databaseKey],
    "KV namespace": (one) => keysNamespace(one)?.id,
    "Durable Objects": (one) => logNamespace(one)?.script_name ?? one.name,
  };
  return Object.entries(identities)
    .filter(([, identity]) => identity(own) !== undefined && identity(own) === identity(other))
    .map(([what]) => what);
}

/** Production may be the top level, or any other environment. One that has all its storage may already be running. */
function checkIsApart(config: Config, name: string, additions: Section): void {
  const own = { ...sectionOf(config), ...additions, name: workerName() };
  const others = new Map<string, Deployment>([["the top level", { ...config, name: config.name }]]);
  for (const [other, section] of Object.entries(config.env ?? {})) {
    if (other === name) continue;
    others.set(`the environment ${other}`, { ...section, name: section.name ?? `${config.name}-${other}` });
  }
  for (const [place, other] of others) {
    const shared = inCommon(own, other).join(" and ");
    if (!shared) continue;
    const problem = `The environment ${name} has the same ${shared} as ${place} of ${configFile()}`;
    if (Object.keys(additions).length > 0)
      throw new Failure(`${problem}, and would reach its data. Give it its own.`);
    announce(`${problem}. If both are deployed, they share data`);
  }
}

/** Plain values join a table that is there, and all else goes to the end of the file. */
function withAdditions(name: string, { routes, vars, ...bindings }: Section): string | undefined {
  const existing = readConfig().env?.[name];
  let text: string | undefined = readFileSync(CONFIG, "utf8");
  const tables: Section = bindings;
  if (vars && existing?.vars) text = addToToml(text, vars, (config) => sectionOf(config).vars);
  else if (vars) tables.vars = vars;
  if (routes && text) {
    text = addToToml(text, { routes }, sectionOf) ?? appendToToml(text, { env: { [name]: { routes } } });
  }
  return text && Object.keys(tables).length > 0 ? appendToToml(text, { env: { [name]: tables } }) : text;
}

/** A dry run writes nothing, and fails if there is something to write. */
export function completeEnvironment(dryRun: boolean): void {
  const [file, name, config] = [configFile(), environmentName(), readConfig()];
  // wrangler has the words for a folder without one.
  if (!file) return;
  const additions = missingBindings(config);
  const isNew = Object.keys(additions).length > 0;
  const shown = (part: Config) => (file === CONFIG ? stringify(part) : JSON.stringify(part, null, 2)).trim();
  if (!name) {
    if (isNew)
      throw new Failure(`${file} lacks storage that the collector needs. Add:\n\n${shown(additions)}`);
    return;
  }

  const section = sectionOf(config);
  checkIsApart(config, name, additions);
  const vars = missingVariables(config, isNew);
  if (Object.keys(vars).length > 0) additions.vars = vars;
  // Routes are inherited, so the new Worker would take over the top level's domain.
  if (isNew && (config.routes ?? config.route) && !(section.routes ?? section.route)) additions.routes = [];
  if (Object.keys(additions).length === 0) return;

  if (!config.env?.[name] && !/^[a-z0-9][a-z0-9_-]*$/.test(name)) {
    throw new Failure(
      `An environment's name becomes part of the Worker's, so it takes only small letters, digits, - and _, unlike ${JSON.stringify(name)}.`,
    );
  }
  const edited = file === CONFIG ? withAdditions(name, additions) : undefined;
  if (dryRun || !edited) {
    const remedy = edited
      ? "Add this to it, or let a deploy without --dry-run do so"
      : "Add this to it by hand";
    throw new Failure(
      `${file} lacks ${isNew ? "storage" : "a variable"} for the environment ${name}, which inherits none. ${remedy}:\n\n${shown({ env: { [name]: additions } })}`,
    );
  }
  announce(
    `Adding the ${isNew ? "storage and variables" : "jurisdiction"} of the environment ${name} to ${CONFIG}`,
  );
  writeFileSync(CONFIG, edited);
}
