import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["**/*.test.{ts,tsx}"],
    // These need Chromium or a Kafka broker: `npm run test:browser` and `npm run test:cluster`.
    exclude: ["**/node_modules/**", "dist/**", "**/*.browser.test.ts", "**/*.broker.test.ts"],
    // Many tests wait on a server process, so each core gets a worker.
    maxWorkers: "100%",
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
