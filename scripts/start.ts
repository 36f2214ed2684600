// `npm start`: builds the collector and runs it on this machine.
import { buildArtifacts } from "./artifacts.ts";
import { choosePort, DEFAULT_PORT, HOST, serveLocally } from "./collector/local.ts";
import { main } from "./shell.ts";

await main(async () => {
  const port = await choosePort(process.argv.slice(2), "npm start --");
  buildArtifacts();
  const where = port === DEFAULT_PORT ? "" : `EDGE_AUDIT_URL=http://${HOST}:${port} `;
  await serveLocally(
    port,
    `Fill it with sample events, from another terminal:\n\n    ${where}npm run sample`,
  );
});
