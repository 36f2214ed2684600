import { cloudflareTest } from "@cloudflare/vitest-plugin";
import { collector } from "edge-audit/testing";
import { defineConfig } from "vitest/config";

export default defineConfig({
  plugins: [
    cloudflareTest({ wrangler: { configPath: "./wrangler.toml" }, miniflare: { workers: [collector()] } }),
  ],
});
