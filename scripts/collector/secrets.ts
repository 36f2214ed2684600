// The collector's two secrets, and the file that holds them on a developer's machine.
import { randomBytes } from "node:crypto";
import { appendFileSync, existsSync, readFileSync } from "node:fs";
import { parseEnv } from "node:util";
import { announce, Failure } from "../shell.ts";

const LOCAL_FILE = ".dev.vars";

export const SECRET_NAMES = ["ADMIN_TOKEN", "SIGNING_KEY"] as const;
/** The Worker treats a shorter secret as missing. */
export const MIN_SECRET_CHARS = 32;

/** A deployed Worker ignores these, and a deploy refuses them. */
export const LOCAL_ONLY = ["LOCAL_KEY", "LOCAL_IGNORE_JURISDICTION"];

export interface LocalSecrets {
  adminToken: string;
  key: string;
}

export type SecretName = (typeof SECRET_NAMES)[number];
export type Secrets = Partial<Record<SecretName, string>>;

export function randomSecrets(): Required<Secrets> {
  return { ADMIN_TOKEN: randomBytes(32).toString("hex"), SIGNING_KEY: randomBytes(32).toString("hex") };
}

function devVarsText(): string {
  const text = existsSync(LOCAL_FILE) ? new TextDecoder().decode(readFileSync(LOCAL_FILE)) : "";
  if (text.includes("\0"))
    throw new Failure(`wrangler cannot read ${LOCAL_FILE} as UTF-16. Save it as UTF-8.`);
  return text.replaceAll("\r", "\n");
}

export function readDevVars(): Partial<Record<string, string>> {
  return parseEnv(devVarsText());
}

/** Adds to .dev.vars what it lacks, and changes nothing that it has. */
export function ensureLocalSecrets(): LocalSecrets {
  const present = readDevVars();
  const defaults = {
    ...randomSecrets(),
    LOCAL_KEY: `eak_local_${randomBytes(16).toString("hex")}`,
    LOCAL_IGNORE_JURISDICTION: "true",
    SINKS_ALLOW_LOOPBACK: "true",
  };
  const missing = Object.entries(defaults).filter(([name]) => !(name in present));
  if (missing.length > 0) {
    announce(`Writing ${missing.map(([name]) => name).join(", ")} to ${LOCAL_FILE}, for this machine only`);
    const lineBreak = /[^\n]$/.test(devVarsText()) ? "\n" : "";
    const lines = missing.map(([name, value]) => `${name}=${value}\n`);
    appendFileSync(LOCAL_FILE, lineBreak + lines.join(""), { mode: 0o600 });
  }
  const { ADMIN_TOKEN: adminToken = defaults.ADMIN_TOKEN, LOCAL_KEY: key = defaults.LOCAL_KEY } = present;
  if (!/^eak_local_[\w-]{8,64}$/.test(key)) {
    throw new Failure(
      `LOCAL_KEY in ${LOCAL_FILE} must be eak_local_ and then 8 to 64 letters, digits, _ or -. Or delete its line, to get a new one.`,
    );
  }
  return { adminToken, key };
}
