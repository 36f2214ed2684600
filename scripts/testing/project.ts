// The part of `edge-audit/testing` that a test calls. It runs inside workerd too, so it imports nothing.

/** The test collector's admin token. It guards nothing but the logs of tests. */
export const ADMIN_TOKEN = "admin-token-of-the-collector-in-tests";

/** A service binding to the collector, or what Miniflare's `getWorker` gives for it. */
export interface CollectorBinding {
  fetch(
    url: string,
    init: { method: string; headers: Record<string, string>; body: string },
  ): Promise<{ ok: boolean; status: number; text(): Promise<string> }>;
}

export interface TestProject {
  id: string;
  /** The secret of a key that may write and read. */
  key: string;
}

/** Makes an empty project. `settings` are those of `POST /v1/projects`, such as `{ redact: ["password"] }`. */
export async function createProject(binding: CollectorBinding, settings: object = {}): Promise<TestProject> {
  if (!binding) {
    throw new TypeError("createProject needs the service binding to the collector, such as env.AUDIT.");
  }
  const response = await binding.fetch("http://edge-audit/v1/projects", {
    method: "POST",
    headers: { authorization: `Bearer ${ADMIN_TOKEN}` },
    body: JSON.stringify({ name: "test", ...settings }),
  });
  const text = await response.text();
  if (!response.ok) throw new Error(`The collector made no project. It answered ${response.status}: ${text}`);
  const { id, key } = JSON.parse(text);
  return { id, key: key.secret };
}
