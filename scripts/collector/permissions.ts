// Checks that the API token can reach the storage that a deploy has to find or create. When it cannot, wrangler
// only warns, starts the upload, and then fails with a message about something else.
import { Failure } from "../shell.ts";
import { CONFIG, deployedSection, workerNameFlag } from "./config.ts";
import { objectIn, type Wrangler } from "./wrangler.ts";

const D1 = { kind: "D1 databases", list: ["d1", "list", "--json"], permission: "D1", idField: "database_id" };
const KV = {
  kind: "KV namespaces",
  list: ["kv", "namespace", "list"],
  permission: "Workers KV Storage",
  idField: "id",
};

/** wrangler looks up no binding that has its id. One that is `inheritable` it can copy from the deployed Worker. */
function bindingsWithoutId() {
  const { d1_databases = [], kv_namespaces = [] } = deployedSection();
  return [
    ...d1_databases
      .filter((d1) => !d1.database_id)
      .map((d1) => ({ ...D1, binding: d1.binding, inheritable: !d1.database_name && !d1.jurisdiction })),
    ...kv_namespaces.filter((kv) => !kv.id).map((kv) => ({ ...KV, binding: kv.binding, inheritable: true })),
  ];
}

/** A Worker that `wrangler secret put` created has no storage yet. In doubt, the deploy goes on. */
function workerMayHave(binding: string, wrangler: Wrangler): boolean {
  const read = <T>(...args: string[]) =>
    objectIn<T>(wrangler.capture([...args, "--json", ...workerNameFlag()]).stdout);
  const id = read<{ versions?: { version_id: string }[] }>("deployments", "status")?.versions?.[0]
    ?.version_id;
  if (!id) return true;
  const version = read<{ resources?: { bindings?: { name: string }[] } }>("versions", "view", id);
  return version?.resources?.bindings?.some(({ name }) => name === binding) ?? true;
}

export function checkStorageAccess(wrangler: Wrangler, workerExists: boolean): void {
  const problems = bindingsWithoutId().flatMap(
    ({ binding, inheritable, kind, list, permission, idField }) => {
      const { ok, stderr } = wrangler.capture(list);
      if (ok || (inheritable && workerExists && workerMayHave(binding, wrangler))) return [];
      return `Could not list the account's ${kind}. An API token needs the account permission "${permission}: Edit", unless ${CONFIG} gives the ${idField} of ${binding}.\n${stderr}`;
    },
  );
  if (problems.length > 0) throw new Failure(`Nothing was deployed.\n\n${problems.join("\n\n")}`);
}
