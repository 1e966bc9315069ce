import { cpSync } from "node:fs";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { runs } from "../../../patterns/testing/runs.ts";
import { everyEvent, numbered, numbersOf, range, startOfTest, until } from "../../testing/doors.ts";
import { temporaryFolder } from "../../testing/process.ts";
import { bytesByPrefix, startBackend, takeOverTicks } from "./testing/backend.ts";
import { allAlerts } from "./testing/pages.ts";

const { signal } = new AbortController();
const pair = (where) => ({
  sequence: [
    { as: "a", type: "t", where: "kind = 'a'" },
    { as: "b", type: "t", where },
  ],
  within: "1h",
  select: { n: "b.n" },
});

describe("writes", () => {
  test("take effect in the order of their calls, and are seen only once answered", async () => {
    const node = await startBackend();
    await node.put("p", everyEvent("t"));
    const { cursor } = await node.backend.position("p");
    const calls = [
      node.publish(numbered("t", 0, 5000)),
      node.backend.retract({ type: "t", id: "4999" }),
      node.backend.count("p", signal),
      node.publish(numbered("t", 4998, 5000)),
      node.put("q", everyEvent("t")),
    ];
    const early = [node.backend.position("p"), node.backend.listPatterns()];
    expect(await Promise.all(early)).toMatchObject([{ cursor }, [{ name: "p" }]]);
    expect(await Promise.all(calls)).toMatchObject([
      { accepted: 5000 },
      { retracted: 1 },
      4999,
      { accepted: 1, duplicates: 1 },
      { created: true },
    ]);
  });

  test("that are in flight are finished by close", async () => {
    const node = await startBackend();
    await node.put("p", everyEvent("t"));
    const writes = range(0, 5).map((i) => node.publish(numbered("t", 3000 * i, 3000 * (i + 1))));
    await node.backend.close();
    expect(await Promise.all(writes)).toMatchObject(Array(5).fill({ accepted: 3000 }));
    await expect(node.publish([])).rejects.toMatchObject({ status: 503 });
    expect(await (await startBackend({ dataDir: node.dataDir })).backend.count("p", signal)).toBe(15_000);
  });

  test("that bring their own JSON are stored by it only if it holds just what is kept", async () => {
    let node = await startBackend();
    await node.put("p", everyEvent("t"));
    await node.put("strict", { ...everyEvent("t"), lateness: 0 });
    const publish = (events) =>
      node.backend.publish(events, {
        bytes: 1,
        returnDeltas: false,
        json: Buffer.from(JSON.stringify(events, null, 1)),
      });
    await Promise.all([
      publish(numbered("t", 100, 101)),
      publish(numbered("t", 101, 2000)),
      // With ten repeats, which the next request makes up for in number.
      publish(numbered("t", 1990, 2090)),
      publish(numbered("t", 2090, 2100)),
      publish([...numbered("t", 2100, 2200), ...numbered("unread", 2200, 2201)]),
      publish(numbered("t", 0, 100)),
    ]);
    await node.backend.close();
    node = await startBackend({ dataDir: node.dataDir });
    expect([await node.backend.count("p", signal), await node.backend.count("strict", signal)]).toEqual([2200, 2100]);
    expect(await node.publish(numbered("t", 0, 2200))).toMatchObject({ duplicates: 2200 });
  });

  test("a request with too many deltas is wholly absent, and those around it are wholly there", async () => {
    const node = await startBackend({ maxDeltaBytes: 80_000 });
    await node.put("p", everyEvent("t"));
    const [before, large, after] = await Promise.allSettled([
      node.publish(numbered("t", 0, 10)),
      node.publish(numbered("t", 10, 10_000)),
      node.publish(numbered("t", 10, 20)),
    ]);
    expect([before.value, after.value]).toMatchObject([{ accepted: 10 }, { accepted: 10 }]);
    expect(large.reason).toMatchObject({ status: 413, message: expect.stringContaining("maxDeltaBytes") });
    await expect(node.publish(numbered("t", 20, 1000), true)).rejects.toThrow("return=deltas");
    await node.publish(numbered("t", 20, 1000));
    expect(numbersOf(await node.deltas("p"))).toEqual(range(0, 1000));

    await expect(node.publish(numbered("t", 1000, 10_000))).rejects.toThrow("maxDeltaBytes");
    expect(node.backend.unready, "it is undone, not replayed").toBeUndefined();
    const again = await node.restart();
    expect((await again.backend.getPattern("p")).stats).toMatchObject({ events: 1000, matches: 1000, held: 1000 });
    expect(numbersOf(await allAlerts(again.backend, { value: "999" }))).toEqual([999]);
    expect(numbersOf(await allAlerts(again.backend))).toEqual(range(0, 1000).reverse());
    expect(await again.backend.seenTypes()).toMatchObject([{ events: 1000 }]);
  });

  test("one event that passes too many deadlines is told what helps, and that does", async () => {
    const node = await startBackend({ maxDeltaBytes: 80_000 });
    const steps = [
      { as: "o", type: "t" },
      { as: "p", type: "u", absent: true },
    ];
    await node.put("p", { sequence: steps, by: "n", within: "1m", select: { n: "o.n" } });
    await node.publish(numbered("t", 0, 1000));
    const [ts, advice] = [startOfTest + 100_000, /without return=deltas.*deadlines.*POST \/v1\/clock/];
    await expect(node.publish(numbered("u", 0, 1, { ts }), true)).rejects.toThrow(advice);
    await node.backend.moveClock(ts);
    expect(await node.publish(numbered("u", 0, 1, { ts }), true)).toMatchObject({ accepted: 1, deltas: [] });
    expect(await node.deltas("p")).toHaveLength(1000);
  });

  test("maxEventsHeld lets in a request that frees as much as it adds", async () => {
    const node = await startBackend({ maxEventsHeld: 100 });
    await node.put("p", { ...everyEvent("t"), within: 100, lateness: 0 });
    await node.publish(numbered("t", 0, 100));
    const crowd = numbered("t", 1000, 1010, { ts: startOfTest + 99 });
    await expect(node.publish(crowd)).rejects.toMatchObject({ code: "too_many_events_held" });
    expect(await node.publish(numbered("t", 0, 100))).toMatchObject({ duplicates: 100 });
    expect(await node.publish(numbered("t", 500, 590))).toMatchObject({ accepted: 90 });
  });
});

describe("replacing a pattern", () => {
  test("keeps matches in progress, cursors and other patterns, also through a restart", async () => {
    let node = await startBackend();
    await node.put("p", pair("n > 100"));
    await node.put("other", pair("n > 100"));
    await node.publish([...numbered("t", 0, 1, { kind: "a" }), ...numbered("t", 50, 51), ...numbered("t", 101, 102)]);
    const { cursor } = await node.backend.position("p");
    const other = await node.backend.getPattern("other");

    expect(await node.put("p", pair("n > 10"))).toMatchObject({ created: false, info: { version: 2, cursor } });
    expect(await node.put("p", pair("n > 10"))).toMatchObject({ info: { version: 2 } });
    expect(await node.backend.getPattern("other")).toEqual(other);
    await node.put("cold", pair("n > 10"));
    await node.put("warm", pair("n > 10"), true);
    await node.backend.close();
    node = await startBackend({ dataDir: node.dataDir });

    await node.publish(numbered("t", 60, 61));
    const numbers = await Promise.all(["p", "other", "cold", "warm"].map((name) => node.deltas(name).then(numbersOf)));
    expect(numbers).toEqual([[101, 60], [101], [], [60]]);
    expect(await node.backend.count("p", signal)).toBe(3);
    expect(await node.backend.readDeltas("p", undefined, 10, 1000)).toMatchObject({ version: 1, cursor, more: true });
    expect(await node.backend.readDeltas("p", cursor, 10, 1000)).toMatchObject({ version: 2, more: false });
  });

  test("keeps its warnings, and what it may have read before, through a restart", async () => {
    const steps = [
      { as: "o", type: "t" },
      { as: "p", type: "u", absent: true },
    ];
    const unpaid = (within) => ({ sequence: steps, by: "n", within, select: { n: "o.n" } });
    let node = await startBackend();
    await node.put("p", unpaid(100));
    await node.publish(numbered("t", 0, 1000));
    const { warnings } = (await node.put("p", unpaid("1h"))).info;
    expect(warnings).toContainEqual(expect.stringContaining("lengthened the deadline"));
    await node.backend.close();
    node = await startBackend({ dataDir: node.dataDir });
    expect(await node.backend.getPattern("p")).toMatchObject({ warnings });
    expect(await node.publish(numbered("t", 0, 10))).toMatchObject({ late: 10 });
  });

  test("keeps suppression, which outlives the events that caused it", async () => {
    const tidy = takeOverTicks();
    const alert = (where) => ({ sequence: [{ as: "e", type: "t", where }], by: "k", within: 10, suppress: 5000 });
    let node = await startBackend();
    await node.put("p", alert("n >= 0"));
    await node.publish([...numbered("t", 0, 1, { k: "x" }), ...numbered("t", 1000, 1001, { k: "y" })]);
    await node.put("p", alert("n >= 1"));
    await tidy(node);
    await node.backend.close();
    node = await startBackend({ dataDir: node.dataDir });
    await node.publish(numbered("t", 4999, 5002, { k: "x" }));
    expect((await node.deltas("p")).map(({ match }) => match.e.n)).toEqual([0, 1000, 5000]);
  });
});

describe("cursors", () => {
  test("page through deltas and truncations at any size, with no gap and no repeat", async () => {
    const node = await startBackend();
    await node.put("p", { ...pair("n >= 2"), maxMatchesPerEvent: 1, select: { n: "b.n", a: "a.n" } });
    await node.publish(numbered("t", 0, 2, { kind: "a" }));
    for (let n = 2; n < 1802; n += 900) await node.publish(numbered("t", n, n + 900));
    const sizes = fc.infiniteStream(fc.tuple(fc.nat(700), fc.integer({ min: 1, max: 40_000 })));
    const property = fc.asyncProperty(sizes, async (drawn) => {
      const [numbers, ids] = [[], []];
      for (let page = { cursor: undefined, more: true }; page.more; ) {
        const [limit, bytes] = drawn.next().value;
        page = await node.backend.readDeltas("p", page.cursor, limit, bytes);
        expect(page.deltas.length).toBeLessThanOrEqual(limit);
        expect(page.deltas.slice(0, -1).join("").length).toBeLessThan(bytes);
        numbers.push(...page.deltas.map((text) => JSON.parse(text).match.n));
        ids.push(...page.truncated.map(({ id }) => id));
      }
      expect([numbers, ids]).toEqual([range(2, 1802), range(2, 1802)]);
    });
    await fc.assert(property, runs(20));
  });

  test("can be wound back, and measure lag", async () => {
    const node = await startBackend();
    await node.put("p", everyEvent("t"));
    await node.publish(numbered("t", 0, 3000));
    const cursor = await node.backend.rewind("p", 3);
    expect(numbersOf(await node.deltas("p", cursor))).toEqual([2997, 2998, 2999]);
    expect(await node.backend.lag("p", cursor)).toBe(3);
    expect(await node.deltas("p", await node.backend.rewind("p", 5000))).toHaveLength(3000);
  });

  test("from a namesake, a cluster, or from after the backup that was restored, have expired", async () => {
    const first = await startBackend();
    const deleted = (await first.put("p", everyEvent("t"))).info.cursor;
    const onDeleted = vi.fn();
    first.backend.watch("p", { onDeltas() {}, onDeleted });
    const [, { info }] = await Promise.all([first.backend.deletePattern("p"), first.put("p", everyEvent("t"))]);
    expect(onDeleted).toHaveBeenCalledOnce();
    await first.publish(numbered("t", 0, 10));
    const inBackup = (await first.backend.position("p")).cursor;
    const dataDir = temporaryFolder();
    cpSync(first.dataDir, dataDir, { recursive: true });
    await first.publish(numbered("t", 10, 20));
    const afterBackup = (await first.backend.position("p")).cursor;

    const restored = await startBackend({ dataDir });
    for (const from of [100, 110, 120]) {
      for (const cursor of [deleted, afterBackup, "k1x-2y-3.0.5"]) {
        await expect(restored.deltas("p", cursor)).rejects.toMatchObject({
          status: 410,
          extensions: { oldest: info.cursor },
        });
      }
      await restored.publish(numbered("t", from, from + 10));
    }
    expect(numbersOf(await restored.deltas("p", inBackup))).toEqual(range(100, 130));
    await expect(restored.deltas("p", "12")).rejects.toMatchObject({ code: "invalid_cursor" });
  });
});

describe("trimming", () => {
  test("takes deltas past deltaRetentionBytes from the pattern with the most", async () => {
    const node = await startBackend({ deltaRetentionBytes: 100_000 });
    const { cursor } = (await node.put("busy", everyEvent("t"))).info;
    await node.put("quiet", everyEvent("u"));
    await node.publish(numbered("u", 0, 10));
    for (let n = 0; n < 20_000; n += 500) await node.publish(numbered("t", n, n + 500));
    const refusal = await node.deltas("busy", cursor).catch((problem) => problem);
    const kept = numbersOf(await node.deltas("busy", refusal.extensions.oldest));
    expect(kept).toEqual(range(20_000 - kept.length, 20_000));
    expect(await node.deltas("quiet")).toHaveLength(10);
    await node.backend.close();
    const { deltas, details } = await bytesByPrefix(node.dataDir);
    expect(deltas + details).toSatisfy((size) => size > 50_000 && size <= 100_000);
  });

  test("takes deltas past deltaRetention, and leaves the last cursor good", async () => {
    const node = await startBackend({ deltaRetentionMs: 1 });
    await node.put("p", everyEvent("t"));
    await node.publish(numbered("t", 0, 10));
    const { cursor } = await node.backend.position("p");
    await until(async () => (await node.deltas("p")).length === 0);
    expect(await node.backend.readDeltas("p", cursor, 10, 1000)).toMatchObject({ cursor, more: false });
  });

  test("holds the log to the window, even between events that never expire", async () => {
    const tidy = takeOverTicks();
    let node = await startBackend();
    await node.put("short", { ...everyEvent("t"), within: 100, by: "n", suppress: 100 });
    await node.put("endless", { all: [{ as: "e", type: "u" }], select: { n: "e.n" } });
    for (let n = 0; n < 30_000; n += 500)
      await node.publish([...numbered("u", n, n + 1), ...numbered("t", n, n + 500)]);
    await node.backend.retract({ type: "u", id: 500 });
    await tidy(node);
    await node.backend.close();
    const { events, alerts } = await bytesByPrefix(node.dataDir);
    expect(events).toBeLessThan(JSON.stringify(numbered("t", 0, 1000)).length);
    expect(alerts).toBeLessThan(20_000);

    node = await startBackend({ dataDir: node.dataDir });
    expect(await node.backend.count("endless", signal)).toBe(59);
    expect(await node.publish(numbered("u", 1000, 1001))).toMatchObject({ duplicates: 1 });
    expect(await node.publish(numbered("t", 29_990, 30_000))).toMatchObject({ duplicates: 10 });
  });

  test("leaves nothing of a deleted pattern, even if the server stops first", async () => {
    const tidy = takeOverTicks();
    let node = await startBackend();
    await node.put("p", { ...everyEvent("t"), by: "n", suppress: "1h" });
    await node.publish(numbered("t", 0, 3000));
    await node.backend.retract({ type: "t", id: 7 });
    await node.backend.deletePattern("p");
    await node.backend.close();
    node = await startBackend({ dataDir: node.dataDir });
    await tidy(node);
    await node.backend.close();
    expect(Object.keys(await bytesByPrefix(node.dataDir))).toEqual(["counters", "counts", "fields", "texts", "types"]);
  });
});
