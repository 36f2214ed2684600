#!/usr/bin/env node
// `edge-audit-collector`, the npm package's command. It is bundled into dist/, and runs on Node 20.
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { Failure, main } from "../shell.ts";
import { deploy } from "./deploy.ts";
import { parseDeployOptions } from "./deploy-options.ts";
import { checkPort, PORT_OPTION, serveLocally } from "./local.ts";
import { prepareFolder } from "./prebuilt.ts";
import { ensureLocalSecrets } from "./secrets.ts";

const USAGE = `Usage:
  edge-audit-collector [start] [--port N]   run the collector on this machine (port 8787 by default)
  edge-audit-collector init                 only write wrangler.toml and .dev.vars, for plain \`wrangler dev\`
  edge-audit-collector deploy [FLAGS]       deploy it to your Cloudflare account
      --env NAME, -e NAME                   deploy a further collector, such as staging, with storage of its own
      --dry-run                             check everything, and send nothing
      --secrets-file FILE                   take the secrets that the Worker lacks from FILE
      --make-secrets                        make them, even without a terminal or beside a FILE

Each keeps its settings (wrangler.toml), secrets and state in the current folder.
\`types\`, \`verify\` and the rest belong to the separate command \`edge-audit\`: see docs/cli.md.`;

const dist = fileURLToPath(new URL(".", import.meta.url));

await main(async () => {
  const args = process.argv.slice(2);
  const command = args[0] === undefined || args[0].startsWith("-") ? "start" : args.shift();
  if (command === "help" || args.includes("--help") || args.includes("-h")) {
    console.log(USAGE);
  } else if (command === "start") {
    const port = await checkPort(
      parseArgs({ args, options: PORT_OPTION }).values.port,
      "npx edge-audit-collector",
    );
    const next = { says: "Deploy it to Cloudflare", command: "npx edge-audit-collector deploy" };
    await serveLocally(port, next, prepareFolder(dist));
  } else if (command === "init") {
    parseArgs({ args });
    prepareFolder(dist);
    ensureLocalSecrets();
    console.log("`npx wrangler dev` runs the collector. Your app's key for it is LOCAL_KEY in .dev.vars.");
  } else if (command === "deploy") {
    deploy({ ...parseDeployOptions(args), fileArgs: prepareFolder(dist) });
  } else {
    throw new Failure(`There is no command "${command}".\n\n${USAGE}`);
  }
});
