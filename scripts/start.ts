// `npm start`: builds the collector and runs it on this machine.
import { buildArtifacts } from "./artifacts.ts";
import { choosePort, serveLocally } from "./collector/local.ts";
import { main } from "./shell.ts";

await main(async () => {
  const port = await choosePort(process.argv.slice(2), "npm start --");
  buildArtifacts();
  await serveLocally(port, "Fill it with sample events, from another terminal:\n\n    npm run sample");
});
