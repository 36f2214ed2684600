// One project's story, in order: it is backed up through an outage, lost, restored, and then forged.

import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { after, test } from "node:test";
import { promisify } from "node:util";
import { gunzipSync } from "node:zlib";
import { EdgeAudit, verifyCheckpoint, verifyCosignature, verifyProof } from "../../client/src/index.ts";
import { numbered } from "../../client/test/collector.mjs";
import { COMMAND } from "../harness/command.mjs";
import { eventually, folder } from "../harness/programs.mjs";
import { startWorker } from "../harness/worker.mjs";
import { CREDENTIALS, startS3, startWitness } from "./servers.mjs";

const s3 = await startS3();
const bucketUrl = `${s3.endpoint}/audit/production`;

let worker;
after(() => worker.stop());
const connect = (credential) => new EdgeAudit({ url: worker.url, credential });
const admin = () => connect(worker.adminToken);

/** A collector keeps its storage in memory, so the one before is lost whole. */
async function replaceCollector() {
  await worker?.stop();
  worker = await startWorker({ vars: { SINKS_ALLOW_LOOPBACK: "true" } });
}

await replaceCollector();
const { id } = await admin().projects.create({ name: "Production", allow_delete: true });
const { secret } = await admin().keys.create(id, { scopes: ["write", "read", "manage"] });
const audit = () => connect(secret);
const verifierKey = await audit().log.verifierKey();
const witness = await startWitness(verifierKey);

async function command(...args) {
  const env = {
    XDG_STATE_HOME: folder,
    EDGE_AUDIT_URL: worker.url,
    EDGE_AUDIT_ADMIN_TOKEN: worker.adminToken,
    EDGE_AUDIT_PROJECT: id,
    EDGE_AUDIT_KEY: secret,
    AWS_ENDPOINT_URL: s3.endpoint,
    AWS_ACCESS_KEY_ID: CREDENTIALS.access_key_id,
    AWS_SECRET_ACCESS_KEY: CREDENTIALS.secret,
  };
  return JSON.parse((await promisify(execFile)(COMMAND, args, { env })).stdout);
}

const until = (what, read, holds) => eventually(what, () => read().then((status) => holds(status) && status));
const bucketOnce = (what, holds) => until(what, () => admin().backups.getBucket(id), holds);
const witnessOnce = (what, holds) =>
  until(what, async () => (await admin().witnesses.list(id)).data[0], holds);
const isUpToDate = (it) => it.lag === 0 && it.stale_parts === 0;
const savedAll = () => bucketOnce("the backup caught up", isUpToDate);
const setBucket = (changes) =>
  admin().backups.setBucket(id, { url: bucketUrl, ...CREDENTIALS, interval_seconds: 1, ...changes });
const checkpoint = async () => verifyCheckpoint(await audit().log.checkpoint(), verifierKey);

/** Fetches a folder of the bucket with rclone, and gives its path and the lines of its gzipped files. */
function download(name) {
  const path = join(folder, `copy-of-${name}`);
  s3.rclone("sync", `:s3:audit/${name}`, path);
  const files = readdirSync(path, { recursive: true }).filter((file) => file.endsWith(".gz"));
  const text = files.sort().map((file) => gunzipSync(readFileSync(join(path, file))));
  return { path, files, lines: text.join("").split("\n").filter(Boolean) };
}

test("a wrong secret and a missing bucket are told apart, and the right ones start the backup", async () => {
  await setBucket({ url: `${s3.endpoint}/absent/production` });
  await bucketOnce("the bucket was missed", (it) => /NoSuchBucket/.test(it.delivery.last_error));
  await setBucket({ secret: "wrong" });
  await bucketOnce("the secret was refused", (it) =>
    /403 SignatureDoesNotMatch/.test(it.delivery.last_error),
  );
  await setBucket();
  await admin().witnesses.create(id, witness.params);
  await audit().events.createBatch(numbered(2500, { action: "before" }));
  assert.equal((await savedAll()).saved_size, (await checkpoint()).size);
  await witnessOnce("the witness cosigned", (it) => it.lag === 0);
  await command("backup", join(folder, "early"));
});

test("after an outage the bucket has what was written, and not what was erased", async () => {
  const personal = await audit().events.create({ name: "zebedee" });
  await savedAll();
  assert.match(download("production").lines.join(), /zebedee/);
  await s3.stop();
  await audit().events.erase(personal.id);
  await audit().events.createBatch(numbered(100, { action: "during" }));
  assert.ok((await bucketOnce("the outage showed", (it) => it.delivery.failures > 0)).lag > 100);

  await s3.start();
  await savedAll();
  const copy = download("production");
  assert.doesNotMatch(copy.lines.join(), /zebedee/);
  assert.equal((await command("verify", copy.path)).root, (await checkpoint()).root);
});

test("of two projects that name one folder at once, one gets it", async () => {
  const rivals = await Promise.all(["One", "Two"].map((name) => admin().projects.create({ name })));
  const params = { url: `${s3.endpoint}/audit/contested`, ...CREDENTIALS };
  await Promise.all(rivals.map((rival) => admin().backups.setBucket(rival.id, params)));
  const isDecided = (it) => it.lag === 0 || /holds a backup already/.test(it.delivery.last_error);
  const statuses = await Promise.all(
    rivals.map((rival) =>
      until("the folder was claimed", () => admin().backups.getBucket(rival.id), isDecided),
    ),
  );
  const winners = rivals.filter((_, index) => statuses[index].lag === 0);
  assert.equal(winners.length, 1);
  assert.match((await command("verify", "s3://audit/contested")).verifier_key, new RegExp(winners[0].id));
});

test("the server refuses a write that comes after its retry", async (t) => {
  let held;
  const pass = ({ method, url, headers, body }) =>
    new Promise((resolve, reject) => {
      request(s3.endpoint + url, { method, headers }, resolve)
        .on("error", reject)
        .end(body);
    });
  const relay = createServer(async (incoming, outgoing) => {
    const { method, url, headers } = incoming;
    const call = { method, url, headers, body: await buffer(incoming) };
    if (!held && method === "PUT" && url.includes("/entries/")) {
      held = call;
      return outgoing.destroy();
    }
    const answer = await pass(call);
    answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers));
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  t.after(() => relay.close());

  const project = await admin().projects.create({ name: "Relayed", allow_delete: true });
  const { events } = connect((await admin().keys.create(project.id, { scopes: ["write", "manage"] })).secret);
  const personal = await events.create({ name: "zebedee" });
  const url = `http://127.0.0.1:${relay.address().port}/audit/relayed`;
  await admin().backups.setBucket(project.id, { url, ...CREDENTIALS, interval_seconds: 1 });
  // Only with a server that heeds conditions does stale_parts reach 0 before the held write expires.
  const saved = () => until("it caught up", () => admin().backups.getBucket(project.id), isUpToDate);
  await saved();
  await events.erase(personal.id);
  await saved();
  assert.equal((await pass(held)).resume().statusCode, 412);
  assert.doesNotMatch(download("relayed").lines.join(), /zebedee/);
  await admin().backups.removeBucket(project.id);
});

test("a check finds the files as they were written, and writes again one that is not", async () => {
  const check = async () => {
    const headers = { authorization: `Bearer ${worker.adminToken}` };
    assert.ok((await fetch(`${worker.url}/v1/projects/${id}/backup/bucket?check=true`, { headers })).ok);
    return (await bucketOnce("the check ended", (it) => it.checked_at && isUpToDate(it))).damaged_files;
  };
  assert.equal(await check(), 0);
  s3.rclone("copyto", join(folder, "s3.json"), ":s3:audit/production/entries/0000000000000000.ndjson.gz");
  assert.equal(await check(), 1);
  assert.equal((await command("verify", "s3://audit/production")).root, (await checkpoint()).root);
});

test("an s3 sink writes every event under its day", async () => {
  const sink = { type: "s3", url: `${s3.endpoint}/audit/events`, ...CREDENTIALS, from: "start" };
  const created = await admin().sinks.create(id, sink);
  await until(
    "the sink caught up",
    () => admin().sinks.get(id, created.id),
    (it) => it.delivery.lag === 0,
  );
  const { files, lines } = download("events");
  for (const file of files) assert.match(file, /^day=\d{4}-\d\d-\d\d\/.+\.ndjson\.gz$/);
  const stored = await Array.fromAsync(audit().events.iterate({ order: "arrival" }), (event) => event.id);
  assert.deepEqual(
    lines.map((line) => JSON.parse(line).id),
    stored,
  );
});

test("a lost collector comes back with the same root, its witness cosigns, and an old proof holds", async () => {
  const event = await audit().events.create({ action: "last" });
  const [proof, lost] = [await audit().events.proof(event.id), await checkpoint()];
  await witnessOnce("the witness cosigned", (it) => it.lag === 0);
  await savedAll();

  await replaceCollector();
  await assert.rejects(admin().projects.get(id), { status: 404 });
  assert.equal(
    (await command("restore", "s3://audit/production", "--verifier-key", verifierKey)).root,
    lost.root,
  );
  assert.deepEqual(await checkpoint(), lost);
  assert.deepEqual(await audit().events.proof(event.id), proof);

  // The note of the restore comes before it.
  await audit().events.create({ action: "after" });
  assert.equal(
    (await witnessOnce("the witness cosigned again", (it) => it.lag === 0)).cosigned_size,
    lost.size + 2,
  );
  await verifyCosignature(await audit().log.cosignedCheckpoint(), witness.params.verifier_key);
  assert.equal((await verifyProof(proof, verifierKey)).id, event.id);
  assert.equal((await audit().log.verifySince(proof.checkpoint, { verifierKey })).size, lost.size + 2);
  await command("verify", "--witness", witness.params.verifier_key);
  const file = join(folder, "proof.json");
  writeFileSync(file, JSON.stringify(await command("proof", event.id, "--cosigned")));
  assert.equal(
    (await command("verify", file, "--witness", witness.params.verifier_key)).cosigned.size,
    lost.size + 2,
  );
});

test("the witness refuses a history that was rewound, and one that was rewritten", async () => {
  const { size } = await checkpoint();
  await replaceCollector();
  await command("restore", join(folder, "early"), "--verifier-key", verifierKey);
  const rewound = await witnessOnce("the witness refused", (it) => it.alarm);
  assert.match(rewound.alarm, /rewound/);

  await admin().witnesses.delete(id, rewound.id);
  await audit().events.createBatch(numbered(500, { action: "forged" }));
  assert.ok((await checkpoint()).size > size);
  await admin().witnesses.create(id, witness.params);
  assert.match((await witnessOnce("the witness refused again", (it) => it.alarm)).alarm, /rewritten/);
  await assert.rejects(audit().log.cosignedCheckpoint(), { status: 404, message: /refused/ });
  const state = join(folder, "newcomer.json");
  await assert.rejects(command("verify", "--state", state, "--witness", witness.params.verifier_key), {
    code: 1,
  });
  assert.notDeepEqual(JSON.parse(witness.command("evidence")), []);
});
