// `npm run deploy`: builds the collector and deploys it to Cloudflare.
import { buildArtifacts } from "./artifacts.ts";
import { deploy, isDryRun } from "./collector/deploy.ts";
import { main } from "./shell.ts";

await main(() => {
  const dryRun = isDryRun(process.argv.slice(2));
  buildArtifacts();
  deploy({ dryRun });
});
