// The flags of a deploy. None is passed on as it is: one that chose another Worker would defeat the check for existing secrets.
import { resolve } from "node:path";
import { parseArgs } from "node:util";
import { Failure } from "../shell.ts";
import { readSecretsFile, type SecretsFile } from "./secrets-file.ts";

const FLAGS = {
  "dry-run": { type: "boolean" },
  env: { type: "string", short: "e" },
  "make-secrets": { type: "boolean" },
  "secrets-file": { type: "string" },
} as const;

export interface DeployOptions {
  dryRun: boolean;
  makeSecrets: boolean;
  secretsFile?: SecretsFile;
  /** As wrangler's `--env`: empty for the top level. Without it, CLOUDFLARE_ENV counts. */
  env?: string;
  /** Tell wrangler where the Worker is, if wrangler.toml does not. */
  fileArgs?: string[];
}

/**
 * A relative path starts at `folder`. In `npm run deploy --dry-run`, without the `--`, npm keeps the flag for
 * itself and sets a variable. Of `--secrets-file FILE` or `--env NAME` it keeps the flag, as "true", and passes
 * the value on.
 */
export function parseDeployOptions(args: string[], folder = "."): DeployOptions {
  const { npm_config_dry_run, npm_config_make_secrets, npm_config_secrets_file, npm_config_env } =
    process.env;
  const splitFlags = [npm_config_secrets_file, npm_config_env].filter((kept) => kept === "true").length;
  if (splitFlags > 1)
    throw new Failure("npm has parted the flags from their values. Put `--` before the flags.");
  const { values, positionals } = parseArgs({ args, options: FLAGS, allowPositionals: splitFlags === 1 });
  if (npm_config_env === "true" && positionals.length !== 1) throw new Failure("--env needs one name.");
  const keptValue = (kept?: string) => (kept === "true" ? (positionals.shift() ?? "") : kept);
  // parseArgs reads `-e=staging` as `-e` with "=staging".
  const env = values.env?.replace(/^=/, "") ?? keptValue(npm_config_env);
  const path = values["secrets-file"] ?? keptValue(npm_config_secrets_file);
  const isContent = /^\s*\{|\n|(ADMIN_TOKEN|SIGNING_KEY)=/.test(path ?? "");
  if (path === "" || isContent || positionals.length > 0) {
    throw new Failure("--secrets-file needs the path of one file.");
  }
  return {
    env,
    dryRun: values["dry-run"] === true || npm_config_dry_run === "true",
    makeSecrets: values["make-secrets"] === true || npm_config_make_secrets === "true",
    secretsFile: path === undefined ? undefined : readSecretsFile(resolve(folder, path)),
  };
}
