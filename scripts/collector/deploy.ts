// Deploys the collector of the current folder, together with each secret that it does not have yet.
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { parseArgs } from "node:util";
import { announce, Failure } from "../shell.ts";
import { randomSecrets } from "./secrets.ts";
import { wrangler as realWrangler, type Wrangler } from "./wrangler.ts";

const SECRETS_FOLDER = ".secrets";

/** No other flag is passed on: one that chose another Worker would defeat the check for existing secrets. */
export function isDryRun(args: string[]): boolean {
  const { values } = parseArgs({ args, options: { "dry-run": { type: "boolean" } } });
  // In `npm run deploy --dry-run`, without the `--`, npm keeps the flag for itself.
  return values["dry-run"] === true || process.env.npm_config_dry_run === "true";
}

function signInToCloudflare(wrangler: Wrangler): void {
  if (wrangler.capture(["whoami", "--json"]).ok || process.env.CLOUDFLARE_API_TOKEN) return;
  if (!process.stdin.isTTY) {
    throw new Failure("Not signed in to Cloudflare. Run `npx wrangler login`, or set CLOUDFLARE_API_TOKEN.");
  }
  wrangler.run(["login"]);
}

/** Only a Worker that does not exist counts as having none: a guess could replace the signing key. */
function deployedSecretNames(wrangler: Wrangler): string[] {
  // Cloudflare's own builds set this, and `wrangler deploy` obeys it while `secret list` does not.
  const name = process.env.WRANGLER_CI_OVERRIDE_NAME;
  const list = ["secret", "list", "--format=json", ...(name ? [`--name=${name}`] : [])];
  const { ok, stdout, stderr } = wrangler.capture(list);
  const json = stdout.match(/^\[(\]|\n[\s\S]*^\])$/m)?.[0];
  if (ok && json) return JSON.parse(json).map((secret: { name: string }) => secret.name);
  if (!ok && /Worker ".+".* not found/.test(stderr)) return [];
  throw new Failure(`Could not tell which secrets the Worker has, so nothing was deployed.\n${stderr}`);
}

/** Cloudflare never shows a secret again, so the file is written before the upload, and kept. */
function saveSecrets(secrets: [string, string][]): string {
  const file = `${SECRETS_FOLDER}/${new Date().toISOString().replaceAll(":", "-")}.json`;
  mkdirSync(SECRETS_FOLDER, { recursive: true, mode: 0o700 });
  writeFileSync(`${SECRETS_FOLDER}/.gitignore`, "*\n");
  writeFileSync(file, `${JSON.stringify(Object.fromEntries(secrets), null, 2)}\n`, {
    mode: 0o600,
    flag: "wx",
  });
  return file;
}

function rehearse(wrangler: Wrangler): void {
  const file = saveSecrets(Object.entries(randomSecrets()));
  try {
    wrangler.run(["deploy", "--dry-run", `--secrets-file=${file}`]);
  } finally {
    rmSync(file);
  }
  console.log("\nThe dry run passed. Nothing was sent to Cloudflare.");
}

export function deploy({ dryRun, wrangler = realWrangler }: { dryRun: boolean; wrangler?: Wrangler }): void {
  if (dryRun) {
    rehearse(wrangler);
    return;
  }
  signInToCloudflare(wrangler);
  const deployed = deployedSecretNames(wrangler);
  const missing = Object.entries(randomSecrets()).filter(([name]) => !deployed.includes(name));
  if (missing.length === 0) {
    wrangler.run(["deploy"]);
    return;
  }
  const file = saveSecrets(missing);
  announce(`Made ${missing.map(([name]) => name).join(" and ")}, and saved a copy in ${file}`);
  wrangler.run(["deploy", `--secrets-file=${file}`]);
  console.log(`
Move ${file} to your password manager: it is the only copy that you can read.
Then create a project, at the address above:

    curl "$URL/v1/projects" -H "Authorization: Bearer $ADMIN_TOKEN" -d '{"name": "production"}'
`);
}
