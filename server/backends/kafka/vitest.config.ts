import { fileURLToPath } from "node:url";
import { defineConfig } from "vitest/config";

export default defineConfig({
  root: fileURLToPath(new URL("../../..", import.meta.url)),
  test: {
    include: ["server/backends/kafka/**/*.broker.test.ts"],
    globalSetup: "server/backends/kafka/testing/setup.ts",
    // A busy machine makes a node miss its heartbeats, which is for the tests to do, not for their neighbours.
    fileParallelism: false,
    testTimeout: 240_000,
    hookTimeout: 240_000,
  },
});
