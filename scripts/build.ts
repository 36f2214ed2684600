// `npm run build`: the Worker into build/, and the viewer into viewer/dist.
import { buildArtifacts } from "./artifacts.ts";
import { ensureLocalSecrets } from "./collector/secrets.ts";
import { main } from "./shell.ts";

await main(() => {
  buildArtifacts();
  // With these, a plain `npx wrangler dev` needs no other step.
  ensureLocalSecrets();
});
