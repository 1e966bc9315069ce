/** A node's backend in this process, with no doors. It is closed when the test ends. */
import { pino } from "pino";
import { onTestFinished } from "vitest";
import { compilePattern } from "../../../../patterns/compile.ts";
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import { temporaryFolder } from "../../../testing/process.ts";
import type { Backend } from "../../backend.ts";
import { createStandaloneBackend } from "../index.ts";
import { type StandaloneSettings, standaloneDefaults } from "../settings.ts";
import { Store } from "../store/store.ts";

export const silent = pino({ level: "silent" });

export async function startBackend(given: Partial<StandaloneSettings> = {}) {
  const settings = { ...standaloneDefaults, dataDir: given.dataDir ?? temporaryFolder(), ...given };
  const backend: Backend = createStandaloneBackend(settings, silent);
  onTestFinished(() => backend.close());
  await backend.start();
  return {
    backend,
    dataDir: settings.dataDir,
    put: (name: string, pattern: object, warm?: boolean) => backend.putPattern(name, compilePattern(pattern), { warm }),
    publish: (events: readonly IdentifiedEvent[], returnDeltas = false) =>
      backend.publish(events, { bytes: JSON.stringify(events).length, returnDeltas }),
    /** Every delta after the cursor. */
    async deltas(name: string, after?: string): Promise<unknown[]> {
      const found: unknown[] = [];
      for (let cursor = after, more = true; more; ) {
        const page = await backend.readDeltas(name, cursor, 1000, 2 ** 20);
        found.push(...page.deltas.map((text) => JSON.parse(text)));
        ({ cursor, more } = page);
      }
      return found;
    },
  };
}

/** For each prefix of a folder that no server is using, the bytes of its records. */
export async function bytesByPrefix(dataDir: string): Promise<Record<string, number>> {
  const store = await Store.open(dataDir);
  const bytes: Record<string, number> = {};
  for (const { key, value } of store.records({ start: "a", end: "~" })) {
    const [prefix = key] = key.split("/");
    bytes[prefix] = (bytes[prefix] ?? 0) + value.length;
  }
  await store.close();
  return bytes;
}
