// Three events of two tenants, a day apart, that most tests start from.

export const STORY = [
  {
    timestamp: "2019-12-23T09:00:00Z",
    action: "account.created",
    actor: { email: "zoe@example.com", name: "Zoë" },
    tenant: "acme",
    remote_address: "203.0.113.7:51234",
  },
  {
    timestamp: "2019-12-24T09:00:00Z",
    action: "login.failed",
    actor: { email: "bob@example.com" },
    tenant: "globex",
    ip: "2001:db8::1",
  },
  {
    timestamp: "2019-12-25T22:57:24Z",
    action: "account.deleted",
    summary: "Closed the account",
    actor: { email: "zoe@example.com" },
    target: { type: "account", id: 7 },
    tenant: "acme",
    changes: { a: [null, 5], b: ["None", ""] },
  },
];
export const STORY_ACTIONS = STORY.map((event) => event.action).reverse();
