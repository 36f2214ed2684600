// The project of a local collector, which the first use of LOCAL_KEY makes.
import { Failure } from "../shell.ts";

export const ENVIRONMENT_FILE = ".wrangler/local.env";
const DAY_SECONDS = 86_400;

interface LocalProject {
  id: string;
  secret: string;
}

/** The local project, with a viewer token for it. */
export type Session = LocalProject & { token: string };

export async function signIn(origin: string, secret: string): Promise<Session> {
  async function ask(path: string, init: RequestInit = {}): Promise<string> {
    const headers = { authorization: `Bearer ${secret}` };
    const response = await fetch(origin + path, { ...init, headers, signal: AbortSignal.timeout(60_000) });
    if (response.ok) return response.text();
    throw new Failure(`${response.url} answered ${response.status}: ${await response.text()}`);
  }
  const body = JSON.stringify({ subject: "local", expires_in: DAY_SECONDS });
  const { token } = JSON.parse(await ask("/v1/viewer_tokens", { method: "POST", body }));
  // A verifier key starts with edge-audit/<the project's id>+.
  const [, id = ""] = (await ask("/v1/checkpoint/key")).split(/[/+]/);
  return { id, secret, token };
}

/** A shell script that sets the variables which the `edge-audit` command and the manual use. */
export function environmentScript(origin: string, adminToken: string, project: LocalProject): string {
  const variables = {
    EDGE_AUDIT_URL: origin,
    EDGE_AUDIT_KEY: project.secret,
    EDGE_AUDIT_PROJECT: project.id,
    EDGE_AUDIT_ADMIN_TOKEN: adminToken,
  };
  // The admin token is whatever its owner wrote in .dev.vars.
  const quote = (text: string) => `'${text.replaceAll("'", "'\\''")}'`;
  const lines = Object.entries(variables).map(([name, value]) => `export ${name}=${quote(value)}\n`);
  return lines.join("");
}
