import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["server/console/**/*.browser.test.ts"],
    fileParallelism: false,
    // The files share one copy of the server's code, which takes seconds to load.
    isolate: false,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    expect: { poll: { timeout: 30_000 } },
  },
});
