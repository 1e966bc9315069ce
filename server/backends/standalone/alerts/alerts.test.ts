import fc from "fast-check";
import { expect, onTestFinished, test } from "vitest";
import { runs } from "../../../../patterns/testing/runs.ts";
import { finish } from "../../../../runtime/pausable.ts";
import { everyEvent, numbered, numbersOf, range, startOfTest } from "../../../testing/doors.ts";
import { temporaryFolder } from "../../../testing/process.ts";
import { BufferedStore } from "../store/buffered-store.ts";
import { prefixes } from "../store/format.ts";
import { Store } from "../store/store.ts";
import { bytesByPrefix, startBackend, takeOverTicks } from "../testing/backend.ts";
import { allAlerts } from "../testing/pages.ts";
import { AlertIndex } from "./alert-index.ts";

const page = { limit: 10, maxBytes: 2 ** 20 };
const payments = (from, to) => numbered("t", from, to).map((event) => ({ ...event, card: `c${event.n % 7}` }));
const velocity = { on: "t", history: { h: { same: "card", for: "1h" } }, where: "count(h) >= 2" };

test("an alert has its event and values, and an id that lasts", async () => {
  let node = await startBackend();
  await node.put("v", { ...velocity, select: { n: "n" }, status: "shadow" });
  expect((await node.publish(payments(0, 8), true)).deltas).toEqual([]);
  expect(await node.backend.readDeltas("v", undefined, 10, 1000)).toMatchObject({ shadow: true });
  await node.put("v", { ...velocity, select: { n: "n" } });
  await node.publish(payments(8, 9));
  await node.backend.retract({ type: "t", id: 8 });
  const { alerts } = await node.backend.readAlerts(page);
  const [event] = payments(7, 8);
  expect(alerts).toMatchObject([
    { version: 2, shadow: false, diff: -1, match: { n: 8 } },
    { version: 2, shadow: false, diff: 1, match: { n: 8 } },
    {
      pattern: "v",
      version: 1,
      shadow: true,
      diff: 1,
      ts: event.ts,
      match: { n: 7 },
      event,
      values: { "count(h)": 2 },
    },
  ]);

  node = await node.restart();
  expect(await Promise.all(alerts.map(({ id }) => node.backend.findAlert(id)))).toEqual(alerts);
  for (const id of ["", "0.3.abc", `${alerts[0].id}0`]) expect(await node.backend.findAlert(id)).toBeUndefined();
  await expect(node.backend.readAlerts({ ...page, after: "7" })).rejects.toMatchObject({ code: "invalid_cursor" });
});

test("any search, in pages of any size, gives what filtering the pushed deltas gives", async () => {
  let node = await startBackend();
  const steps = [..."ab"].map((as) => ({ as, type: "t" }));
  await node.put("pairs", { sequence: steps, by: "card", within: 30, maxMatchesPerEvent: 3, select: { n: "b.n" } });
  await node.put("all", everyEvent("t"));
  await node.put("rare", { all: [{ as: "e", type: "t", where: "n % 50 = 0" }], select: { n: "e.n" } });
  const pushed = [];
  for (const [from, to] of [
    [0, 1],
    [1, 400],
    [400, 403],
    [403, 500],
  ]) {
    pushed.unshift(...(await node.publish(payments(from, to), true)).deltas.map((text) => JSON.parse(text)).reverse());
    if (to === 403) node = await node.restart();
  }
  const sometimes = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
  const time = sometimes(fc.nat(520).map((n) => startOfTest + n));
  const queries = fc.record({
    value: sometimes(fc.constantFrom("c0", "c3", "100", "100.0", "nobody")),
    patterns: sometimes(fc.subarray(["pairs", "all", "rare", "none"])),
    from: time,
    to: time,
    limit: fc.integer({ min: 5, max: 300 }),
    maxBytes: fc.integer({ min: 1000, max: 50_000 }),
  });
  const property = fc.asyncProperty(queries, async (query) => {
    const { value, patterns, from = 0, to = Infinity } = query;
    const expected = pushed.filter(
      ({ pattern, match: { n } }) =>
        (value === undefined || value === `c${n % 7}` || Number(value) === n) &&
        (patterns?.includes(pattern) ?? true) &&
        startOfTest + n >= from &&
        startOfTest + n < to,
    );
    const found = await allAlerts(node.backend, query);
    expect(found.map(({ pattern, diff, match }) => ({ pattern, diff, match }))).toEqual(expected);
  });
  await fc.assert(property, runs(60));

  const { newest } = await node.backend.readAlerts({ ...page, value: "nobody" });
  await node.publish(payments(1000, 1001));
  expect(await node.backend.readAlerts({ ...page, since: newest })).toMatchObject({
    alerts: [{ pattern: "all" }, { pattern: "rare" }].reverse(),
    more: false,
  });
});

test("alerts are found in written segments, and go with their deltas", async () => {
  const tidy = takeOverTicks();
  let node = await startBackend({ deltaRetentionBytes: 3_000_000 });
  await node.put("quiet", everyEvent("u"));
  await node.put("busy", { ...everyEvent("t"), by: "card", within: 10 });
  await node.publish(numbered("u", 3, 4));
  for (let n = 0; n < 40_000; n += 5000) await node.publish(payments(n, n + 5000));
  await tidy(node);
  node = await node.restart();
  const kept = numbersOf(await node.deltas("busy")).reverse();
  expect(kept.length).toSatisfy((length) => length > 10_000 && length < 30_000);
  expect(numbersOf(await allAlerts(node.backend, { value: "c3" }))).toEqual(kept.filter((n) => n % 7 === 3));
  expect(await allAlerts(node.backend, { value: "3" })).toMatchObject([{ pattern: "quiet" }]);

  await node.backend.deletePattern("busy");
  await tidy(node);
  expect(await allAlerts(node.backend, { value: "3" })).toHaveLength(1);
  await node.backend.close();
  const { details, buckets } = await bytesByPrefix(node.dataDir);
  expect(details + buckets).toBeLessThan(500);
});

test("the index finds every kept entry through merges, undoing and reloads, in few segments", async () => {
  const committed = await Store.open(temporaryFolder());
  onTestFinished(() => committed.close());
  const store = new BufferedStore(committed);
  const sizes = { least: 600, most: 5000 };
  let index = new AlertIndex(store, 0, sizes);
  const keptFrom = [0, 0, 0];
  const keysOf = (alert) => [`k${alert % 101}`, alert];
  for (let round = 0; round < 40; round++) {
    const add = () => index.add(index.nextAlert % 3, index.nextAlert, { ts: 0, keys: keysOf(index.nextAlert++) });
    range(0, 350).forEach(add);
    index.undoTo(index.nextAlert - 50);
    if (round > 20) keptFrom[1] = keptFrom[2] = index.nextAlert - 1000;
    expect(index.save()).toBe(true);
    while (index.compact((pattern) => keptFrom[pattern]));
    await committed.commit(store.beginCommit());
    index = new AlertIndex(store, index.nextAlert, sizes);
    finish(index.load([]));

    const isKept = (alert) => alert >= keptFrom[alert % 3];
    const before = index.nextAlert - 7 * round;
    const found = Array.from(index.find(`k${round}`, before), ({ alert }) => alert);
    expect(found.filter(isKept)).toEqual(
      range(0, before)
        .filter((n) => n % 101 === round && isKept(n))
        .reverse(),
    );
  }
  expect([...committed.keys(prefixes.segments.range())].length).toBeLessThan(10);
});
