// Deploys the collector of the current folder, together with each secret that it does not have yet.
import { existsSync } from "node:fs";
import { announce, Failure } from "../shell.ts";
import { environmentName, workerName, workerNameFlag } from "./config.ts";
import type { DeployOptions } from "./deploy-options.ts";
import { completeEnvironment } from "./environment.ts";
import { adoptKvNamespace, noteUntilDone, unfinishedDeploy } from "./leftovers.ts";
import { checkStorageAccess } from "./permissions.ts";
import { LOCAL_ONLY, type Secrets } from "./secrets.ts";
import { readSecretsFile, withTemporaryFile } from "./secrets-file.ts";
import { planSecrets, secretsForDryRun } from "./secrets-plan.ts";
import { checkVariables } from "./variables.ts";
import { listIn, wrangler as realWrangler, type Wrangler } from "./wrangler.ts";

function signInToCloudflare(wrangler: Wrangler): void {
  if (wrangler.capture(["whoami", "--json"]).ok || process.env.CLOUDFLARE_API_TOKEN) return;
  if (!process.stdin.isTTY) {
    throw new Failure("Not signed in to Cloudflare. Run `npx wrangler login`, or set CLOUDFLARE_API_TOKEN.");
  }
  wrangler.run(["login"]);
}

/** Undefined if the Worker does not exist. Any other failure stops the deploy: a guess could replace the signing key. */
function deployedSecretNames(wrangler: Wrangler): string[] | undefined {
  const { ok, stdout, stderr } = wrangler.capture(["secret", "list", "--format=json", ...workerNameFlag()]);
  const secrets = ok ? listIn<{ name: string }>(stdout) : undefined;
  if (secrets) return secrets.map((secret) => secret.name);
  if (!ok && /Worker ".+".* not found/.test(stderr)) return undefined;
  throw new Failure(`Could not tell which secrets the Worker has, so nothing was deployed.\n${stderr}`);
}

function refuseLocalSecrets(deployed: string[]): void {
  const name = LOCAL_ONLY.find((name) => deployed.includes(name));
  if (!name) return;
  const envFlag = environmentName() ? ` --env ${environmentName()}` : "";
  throw new Failure(
    `The Worker has the secret ${name}, which is for local runs only, so nothing was deployed. Run: npx wrangler secret delete ${name}${envFlag}`,
  );
}

function runDeploy(wrangler: Wrangler, secrets: Secrets, flags: string[]): void {
  if (Object.keys(secrets).length === 0) wrangler.run(["deploy", ...flags]);
  else withTemporaryFile(secrets, (file) => wrangler.run(["deploy", ...flags, `--secrets-file=${file}`]));
}

/** Has every command, ours and wrangler's, see the same Worker. */
function inEnvironment(env: string, wrangler: Wrangler): Wrangler {
  process.env.CLOUDFLARE_ENV = env;
  // Only the flag makes wrangler read .env.NAME, which may name another account. But it would change a --name.
  const flag = workerNameFlag().length > 0 ? [] : [`--env=${env}`];
  return {
    run: (args) => wrangler.run([...args, ...flag]),
    capture: (args) => wrangler.capture([...args, ...flag]),
  };
}

export function deploy(options: DeployOptions, plainWrangler: Wrangler = realWrangler): void {
  const { env, dryRun, fileArgs = [] } = options;
  const wrangler = env === undefined ? plainWrangler : inEnvironment(env, plainWrangler);
  completeEnvironment(dryRun);
  checkVariables();
  const section = environmentName() ? `the environment ${environmentName()}` : "the top level";
  announce(
    `${dryRun ? "Checking" : "Deploying"} the Worker ${workerName()}, from ${section} of its settings`,
  );
  if (dryRun) {
    runDeploy(wrangler, secretsForDryRun(options), [...fileArgs, "--dry-run"]);
    console.log("\nThe dry run passed. Nothing was sent to Cloudflare.");
    return;
  }
  signInToCloudflare(wrangler);
  const deployed = deployedSecretNames(wrangler);
  refuseLocalSecrets(deployed ?? []);
  checkStorageAccess(wrangler, deployed !== undefined);
  const unfinished = unfinishedDeploy();
  const leftover = unfinished?.secretsFile;
  const earlier = leftover && existsSync(leftover) ? readSecretsFile(leftover) : undefined;
  const { upload, onlyCopy } = planSecrets(options, deployed ?? [], earlier);
  if (unfinished || !deployed?.length) adoptKvNamespace(wrangler);
  noteUntilDone(onlyCopy, () => runDeploy(wrangler, upload, fileArgs));
  if (!onlyCopy) return;
  console.log(`
Move ${onlyCopy} to your password manager: it is the only copy that you can read.
Then create a project, in the console at /console of the address above, or with:

    export EDGE_AUDIT_URL=…            # the address above
    export EDGE_AUDIT_ADMIN_TOKEN=…    # ADMIN_TOKEN in that file
    curl "$EDGE_AUDIT_URL/v1/projects" -H "Authorization: Bearer $EDGE_AUDIT_ADMIN_TOKEN" -d '{"name": "production"}'
`);
}
