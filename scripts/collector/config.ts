// What a deploy needs to know of the wrangler.toml in the current folder.
import { existsSync, readFileSync, statSync } from "node:fs";
import { parseEnv } from "node:util";
import { parse } from "smol-toml";
import stripJsonComments from "strip-json-comments";
import { Failure } from "../shell.ts";

export const CONFIG = "wrangler.toml";

/** The top level, or a named environment. That inherits neither bindings nor variables. */
export interface Section {
  name?: string;
  route?: unknown;
  routes?: unknown[];
  vars?: Record<string, unknown>;
  durable_objects?: { bindings?: { name: string; class_name: string; script_name?: string }[] };
  d1_databases?: { binding: string; database_id?: string; database_name?: string; jurisdiction?: string }[];
  kv_namespaces?: { binding: string; id?: string }[];
}

export interface Config extends Section {
  main?: string;
  assets?: { directory?: string };
  env?: Record<string, Section>;
}

/** The decoder drops a BOM. */
const readText = (file: string) => new TextDecoder().decode(readFileSync(file));

/** The one that wrangler reads. Its owner may have turned the TOML into JSON. */
export function configFile(): string | undefined {
  return ["wrangler.json", "wrangler.jsonc", CONFIG].find(existsSync);
}

export function readConfig(): Config {
  const file = configFile();
  if (!file) return {};
  const text = readText(file);
  try {
    return file === CONFIG ? parse(text) : JSON.parse(stripJsonComments(text, { trailingCommas: true }));
  } catch (error) {
    throw new Failure(`${file} cannot be read. ${(error as Error).message}`);
  }
}

/** wrangler takes the variable from these files too. A folder named .env is a Python environment. */
export function environmentName(): string | undefined {
  const files = [".env", ".env.local"].filter((path) => existsSync(path) && !statSync(path).isDirectory());
  const saved = parseEnv(files.map(readText).join("\n")).CLOUDFLARE_ENV;
  return (process.env.CLOUDFLARE_ENV ?? saved) || undefined;
}

/** The part of `config` that wrangler will deploy. */
export function sectionOf(config: Config): Section {
  const name = environmentName();
  return name ? (config.env?.[name] ?? {}) : config;
}

export const deployedSection = () => sectionOf(readConfig());

export const logNamespace = (section: Section) =>
  section.durable_objects?.bindings?.find(({ name }) => name === "LOG");
export const database = (section: Section) => section.d1_databases?.find(({ binding }) => binding === "DB");
export const keysNamespace = (section: Section) =>
  section.kv_namespaces?.find(({ binding }) => binding === "KEYS");

/** Cloudflare's own builds set the variable. */
export function workerName(): string | undefined {
  const config = readConfig();
  const suffixed = environmentName() && `${config.name}-${environmentName()}`;
  return process.env.WRANGLER_CI_OVERRIDE_NAME || (sectionOf(config).name ?? suffixed);
}

/** `wrangler deploy` obeys that variable, while the commands that read a Worker need this flag. */
export function workerNameFlag(): string[] {
  const name = process.env.WRANGLER_CI_OVERRIDE_NAME;
  return name ? [`--name=${name}`] : [];
}
