// `npm run sample`: fills a project with made-up events from the last four weeks, each marked `"sample": true`.
import { parseArgs } from "node:util";
import { ConnectionError, EdgeAudit, EdgeAuditError } from "../client/src/index.ts";
import { readDevVars } from "./collector/secrets.ts";
import { Failure, main } from "./shell.ts";

const USAGE = `Usage: npm run sample -- [--count 2500]

Posts sample events to EDGE_AUDIT_URL with EDGE_AUDIT_KEY, or else to the project of \`npm start\`.`;
const LOCAL_URL = "http://127.0.0.1:8787";
const HOUR_MS = 3_600_000;
const SPAN_MS = 28 * 24 * HOUR_MS;
const BATCH_SIZE = 500;
const MOST_EVENTS = 1_000_000;

const TENANTS = {
  acme: ["ada", "marcus", "priya", "tomas", "zoe"],
  globex: ["hana", "diego", "ingrid", "kofi"],
  initech: ["lena", "omar", "yuki"],
  northwind: ["sofia", "ravi"],
};
// Every address is from a range that is set aside for documentation.
const NETWORKS = ["192.0.2.", "198.51.100.", "203.0.113.", "2001:db8:4f::"];
const PEOPLE = Object.entries(TENANTS)
  .flatMap(([tenant, names]) => names.map((name) => ({ tenant, name })))
  .map(({ tenant, name }, index) => ({
    tenant,
    actor: { type: "user", id: `usr_${1041 + index * 37}`, email: `${name}@example.com` },
    ip: `${NETWORKS[index % NETWORKS.length]}${14 + index * 13}`,
  }));
const DOCUMENTS = ["Q4 forecast", "Vendor contract", "Security review", "Résumé des ventes", "Office move"];
const PROJECTS = ["checkout", "mobile-app", "data-platform", "website"];

type Person = (typeof PEOPLE)[number];

/** Seeded, so that every run tells the same story. */
let seed = 20_191_225;
function random(): number {
  seed = (seed * 48_271) % 2_147_483_647;
  return seed / 2_147_483_647;
}
const between = (least: number, most: number) => least + Math.floor(random() * (most - least + 1));
const pick = <Item>(items: readonly Item[]) => items[between(0, items.length - 1)] as Item;
const colleague = ({ tenant }: Person) => pick(PEOPLE.filter((person) => person.tenant === tenant)).actor;

const act = (action: string, summary: string, [type, id]: [string, string], more: object = {}) => ({
  action,
  summary,
  target: { type, id },
  ...more,
});

function onDocument(action: string, verb: string, more: object = {}) {
  const index = between(0, DOCUMENTS.length - 1);
  return act(action, `${verb} “${DOCUMENTS[index]}”`, ["document", `doc_${3100 + index * 53}`], {
    parent: { type: "project", id: PROJECTS[index % PROJECTS.length] },
    ...more,
  });
}

/** What people do, each with how often. */
const STORIES: [weight: number, tell: (person: Person) => object][] = [
  [
    7,
    ({ actor }) => {
      const method = pick(["a passkey", "single sign-on", "a password and a code"]);
      return act("user.login", `Signed in with ${method}`, ["user", actor.id]);
    },
  ],
  [
    2,
    ({ actor }) => act("user.login_failed", "Wrong password", ["user", actor.id], { attempt: between(1, 3) }),
  ],
  [6, () => onDocument("document.viewed", "Opened")],
  [3, () => onDocument("document.shared", "Shared", { changes: { visibility: ["private", "team"] } })],
  [1, () => onDocument("document.deleted", "Deleted", { recoverable_days: 30 })],
  [
    2,
    (person) => {
      const { id, email } = colleague(person);
      return act("member.role_changed", `Made ${email} an admin`, ["user", id], {
        changes: { role: ["member", "admin"], can_export: [false, true] },
      });
    },
  ],
  [
    2,
    ({ tenant }) => {
      const seats = between(8, 40);
      return act("plan.upgraded", "Moved from Team to Business", ["account", tenant], {
        changes: { plan: ["team", "business"], seats: [seats, seats + 15], coupon: [null, "SPRING"] },
      });
    },
  ],
  [
    3,
    () => {
      const amount = between(4, 90) * 25;
      return act(
        "invoice.paid",
        `Paid $${amount.toLocaleString("en")} by card`,
        ["invoice", `inv_${between(7000, 9999)}`],
        {
          actor: { type: "service", id: "billing-service" },
          // Past 2^53, where JSON.parse would round it.
          ledger_id: 999_999_000_167_639_035n + BigInt(between(0, 99_999)),
          amount_cents: amount * 100,
          ip: undefined,
        },
      );
    },
  ],
  [
    3,
    () => {
      const [project, build] = [pick(PROJECTS), between(200, 900)];
      return act("release.deployed", `Deployed build ${build} to production`, ["project", project], {
        changes: { build: { from: build - 1, to: build } },
        regions: ["eu-west", "us-east"],
      });
    },
  ],
  [
    1,
    () =>
      act("api_key.created", "Made a key for the CI server", ["api_key", `key_${between(100, 999)}`], {
        scopes: ["read", "deploy"],
      }),
  ],
  [1, () => act("api_key.revoked", "Revoked an unused key", ["api_key", `key_${between(100, 999)}`])],
  [
    2,
    () => act("report.exported", `Exported ${between(120, 980)} customers as CSV`, ["report", "customers"]),
  ],
];
const WEIGHTED_STORIES = STORIES.flatMap(([weight, tell]) => Array.from({ length: weight }, () => tell));

function sampleEvent(time: number): object {
  const stamp = { sample: true, timestamp: new Date(time).toISOString() };
  // A log also gets events that have none of the usual fields.
  if (random() < 0.01)
    return { job: "backup", files: between(900, 1400), took_ms: between(800, 9000), ...stamp };
  const person = pick(PEOPLE);
  const story = pick(WEIGHTED_STORIES)(person);
  return { ...story, ...person, ...story, ...stamp };
}

/** A moment of the last weeks: most likely in working hours, on a weekday, and recent. */
function sampleTime(now: number): number {
  for (;;) {
    const age = random();
    const date = new Date(now - age * SPAN_MS);
    const daylight = 0.55 + 0.45 * Math.cos(((date.getUTCHours() - 13) / 12) * Math.PI);
    const weekday = date.getUTCDay() % 6 === 0 ? 0.3 : 1;
    if (random() < daylight * weekday * (1 - age / 2)) return date.getTime();
  }
}

function connect(): EdgeAudit {
  const url = process.env.EDGE_AUDIT_URL || LOCAL_URL;
  const credential = process.env.EDGE_AUDIT_KEY || localKey();
  try {
    return new EdgeAudit({ url, credential, retry: { retries: 3 } });
  } catch (error) {
    throw new Failure(`Check EDGE_AUDIT_URL and EDGE_AUDIT_KEY: ${(error as Error).message}`);
  }
}

function localKey(): string {
  const key = readDevVars().LOCAL_KEY;
  if (key) return key;
  throw new Failure("There is no local key yet. Run `npm start` first, or set EDGE_AUDIT_KEY.");
}

await main(async () => {
  const options = { count: { type: "string", default: "2500" }, help: { type: "boolean" } } as const;
  const { values } = parseArgs({ options });
  if (values.help) return console.log(USAGE);
  const count = Number(values.count);
  if (!Number.isInteger(count) || count < 1 || count > MOST_EVENTS) {
    throw new Failure(`--count must be a whole number from 1 to ${MOST_EVENTS}.`);
  }

  const audit = connect();
  const now = Date.now();
  const times = Array.from({ length: count }, () => sampleTime(now)).sort((a, b) => a - b);
  for (let posted = 0; posted < count; posted += BATCH_SIZE) {
    try {
      await audit.events.createBatch(times.slice(posted, posted + BATCH_SIZE).map(sampleEvent));
    } catch (error) {
      if (!(error instanceof EdgeAuditError)) throw error;
      const hint = error instanceof ConnectionError ? " Is `npm start` running?" : "";
      throw new Failure(`${error.message}${hint} ${posted} of ${count} events were posted.`);
    }
  }
  console.log(`Posted ${count} sample events, for the tenants ${Object.keys(TENANTS).join(", ")}.`);
});
