// The bindings and variables of wrangler.toml and .dev.vars.
declare namespace Cloudflare {
  interface Env {
    AUDIT: Fetcher;
    NOTEBOOKS: DurableObjectNamespace<import("./notebook.ts").Notebook>;
    EDGE_AUDIT_KEY: string;
    VIEWER_TOKEN_SECONDS: string;
  }
}
