/** A node's backend in this process, with no doors. It is closed when the test ends. */
import { cpSync } from "node:fs";
import { pino } from "pino";
import { onTestFinished, vi } from "vitest";
import { loadConfig } from "../../../../config/index.ts";
import { compilePattern } from "../../../../patterns/compile.ts";
import type { IdentifiedEvent } from "../../../../runtime/events.ts";
import { standaloneSettingsOf } from "../../../app/create-backend.ts";
import { temporaryFolder } from "../../../testing/process.ts";
import type { Backend } from "../../backend.ts";
import { createStandaloneBackend } from "../index.ts";
import type { StandaloneSettings } from "../settings.ts";
import { Store } from "../store/store.ts";

export const silent = pino({ level: "silent" });
export const standaloneDefaults = standaloneSettingsOf(loadConfig({}, {}));

export interface TestBackend {
  readonly backend: Backend;
  readonly dataDir: string;
  put(name: string, pattern: object, warm?: boolean): ReturnType<Backend["putPattern"]>;
  publish(events: readonly IdentifiedEvent[], returnDeltas?: boolean): ReturnType<Backend["publish"]>;
  /** The score of each event, or undefined for one with none. */
  scores(events: readonly IdentifiedEvent[]): Promise<unknown[]>;
  /** Every delta after the cursor. */
  deltas(name: string, after?: string): Promise<unknown[]>;
  /** Closes this backend, and starts another on its folder. */
  restart(): Promise<TestBackend>;
}

export async function startBackend(given: Partial<StandaloneSettings> = {}): Promise<TestBackend> {
  const settings = { ...standaloneDefaults, dataDir: given.dataDir ?? temporaryFolder(), ...given };
  const backend: Backend = createStandaloneBackend(settings, silent);
  onTestFinished(() => backend.close());
  await backend.start();
  return {
    backend,
    dataDir: settings.dataDir,
    put: (name, pattern, warm) => backend.putPattern(name, compilePattern(pattern), { warm }),
    publish: (events, returnDeltas = false) =>
      backend.publish(events, { bytes: JSON.stringify(events).length, returnDeltas }),
    async scores(events) {
      const { scores = [] } = await backend.publish(events, { bytes: 0, returnDeltas: false, returnScores: true });
      return scores.map((text) => text && JSON.parse(text));
    },
    async restart() {
      await backend.close();
      return startBackend(settings);
    },
    async deltas(name, after) {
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

export function copyOfFixture(format: number): string {
  const dataDir = temporaryFolder();
  cpSync(new URL(`../fixtures/format-${format}`, import.meta.url), dataDir, { recursive: true });
  return dataDir;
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

/** Call it before the backend starts. Returns a function that runs its once-a-second trimming now, a few times. */
export function takeOverTicks(): (node: { backend: Backend }) => Promise<void> {
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
  return async ({ backend }) => {
    for (let tick = 0; tick < 4; tick++) {
      vi.advanceTimersByTime(1000);
      await backend.remember("tick", String(tick));
    }
  };
}
