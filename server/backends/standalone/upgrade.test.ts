import { expect, onTestFinished, test, vi } from "vitest";
import { range, startOfTest } from "../../testing/doors.ts";
import { killServerAt, temporaryFolder } from "../../testing/process.ts";
import { recordBytes } from "./events/event-record.ts";
import { createStandaloneBackend } from "./index.ts";
import { backUp } from "./store/backup.ts";
import { CommitError } from "./store/errors.ts";
import { formatOf } from "./store/folder.ts";
import { keys, prefixes } from "./store/format.ts";
import { Writes } from "./store/record.ts";
import { Store } from "./store/store.ts";
import { copyOfFixture, silent, standaloneDefaults, startBackend } from "./testing/backend.ts";
import { allAlerts } from "./testing/pages.ts";

const deltaRetentionMs = Number.MAX_SAFE_INTEGER;
const many = range(0, 1000).map((n) => ({ type: "payment", id: `m${n}`, ts: startOfTest + 60_000, account: "M", n }));

/** With one more record, as format 1 stored a whole request. */
async function folderOfFormat1(): Promise<string> {
  const dataDir = copyOfFixture(1);
  const store = await Store.open(dataDir);
  const counters = JSON.parse(store.get(keys.counters));
  const writes = new Writes();
  writes.put(prefixes.events.key(counters.nextArrival), JSON.stringify(many));
  writes.put(keys.counters, JSON.stringify({ ...counters, nextArrival: counters.nextArrival + many.length }));
  await store.commit(writes);
  await store.close();
  return dataDir;
}

async function expectUpgraded(dataDir: string): Promise<void> {
  const { backend } = await startBackend({ dataDir, deltaRetentionMs });
  expect(formatOf(dataDir)).toBe(2);
  expect(await backend.versions("probe")).toMatchObject([{ version: 2, at: null, by: null }]);
  expect((await backend.findEvent({ type: "payment", id: "m777" })).event).toEqual(many[777]);
  expect(await backend.seenTypes()).toContainEqual(expect.objectContaining({ type: "login" }));
  const probes = await allAlerts(backend, { patterns: ["probe"] });
  expect(probes.map(({ version, diff, match }) => [version, diff, match.small])).toEqual([
    [2, -1, "p3"],
    [2, 1, "straggler"],
    [2, 1, expect.any(String)],
    [2, 1, expect.any(String)],
    [1, 1, "p1"],
  ]);
  expect(probes[0]).toMatchObject({ shadow: false, event: null, values: null });
  expect(await allAlerts(backend, { patterns: ["probe"], value: "p2" })).toEqual(probes.slice(-1));
  await backend.close();

  const store = await Store.open(dataDir);
  onTestFinished(() => store.close());
  for (const { value } of store.records(prefixes.events.range())) expect(value.length).toBeLessThan(2 * recordBytes);
}

/** The upgrade has three steps, and each of them commits. */
test("an upgrade that is cut short after any commit keeps format 1, and the next start completes it", async () => {
  const dataDir = await folderOfFormat1();
  const { commit } = Store.prototype;
  const spy = vi.spyOn(Store.prototype, "commit");
  onTestFinished(() => spy.mockRestore());
  for (const commits of [1, 2, 3, 1]) {
    let left = commits;
    spy.mockImplementation(async function (writes) {
      await commit.call(this, writes);
      if (--left === 0) throw new CommitError("No space left on device");
    });
    const failing = createStandaloneBackend({ ...standaloneDefaults, dataDir }, silent);
    await expect(failing.start()).rejects.toThrow("still has format 1");
    await failing.close();
    expect(formatOf(dataDir)).toBe(1);
  }
  spy.mockRestore();
  const backup = temporaryFolder();
  await backUp(dataDir, backup);
  expect(formatOf(backup)).toBe(1);
  await expectUpgraded(dataDir);
});

test("an upgrade whose process is killed is completed by the next start", async () => {
  const dataDir = await folderOfFormat1();
  await killServerAt("Upgrading the data folder", { dataDir, args: ["--delta-retention", "100000d"] });
  await expectUpgraded(dataDir);
});
