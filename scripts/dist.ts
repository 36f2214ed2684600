// `npm run dist`: makes the checkout usable as the package `edge-audit`, without waiting for an optimised build.
// With `--no-build`, it takes the last build as it is.
import { parseArgs } from "node:util";
import { buildArtifacts } from "./artifacts.ts";
import { fillDist } from "./package.ts";
import { main } from "./shell.ts";

await main(() => {
  const { values } = parseArgs({ options: { "no-build": { type: "boolean" } } });
  if (!values["no-build"]) buildArtifacts("local");
  fillDist();
});
