import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { runs } from "../../../../patterns/testing/runs.ts";
import { everyEvent, numbered, range } from "../../../testing/doors.ts";
import { contentOf, Writes } from "../store/record.ts";
import { bytesByPrefix, startBackend, takeOverTicks } from "../testing/backend.ts";
import { findEvent, recordBytes, writeRecords } from "./event-record.ts";

const { signal } = new AbortController();

test("any JSON array of items is split into small records, in which each event is found", () => {
  const nasty = fc.string({
    unit: fc.constantFrom('"', "\\", "]", "}", ",", "[", "é", "7"),
    maxLength: 900,
    size: "max",
  });
  const event = fc.record({ text: nasty, value: fc.jsonValue({ maxDepth: 3 }) });
  const item = fc.oneof(event, fc.tuple(event, fc.constant({ without: [1] })), fc.integer({ min: 1, max: 30 }));
  const items = fc.array(item, { minLength: 1, maxLength: 80, size: "max" });
  const property = fc.property(items, fc.nat(2), (given, indent) => {
    const json = ` ${JSON.stringify(given, null, indent)}\n`;
    const expected = JSON.parse(json).flatMap((one) =>
      typeof one === "number" ? Array(one).fill(undefined) : [Array.isArray(one) ? one[0] : one],
    );
    const writes = new Writes();
    const extents = [...writeRecords(writes, 5, Buffer.from(json))];
    const found = [...writes.values].flatMap(([key, value], index) => {
      const { from, to, events } = extents[index];
      const content = contentOf({ key, value });
      if (events > 1) expect(content.length).toBeLessThanOrEqual(recordBytes + 2);
      expect(findEvent(content, { offset: 1, arrival: from }, to)).toBeUndefined();
      return range(from, to).map((arrival) => findEvent(content, { offset: 1, arrival: from }, arrival)?.event);
    });
    expect(found).toEqual(expected);
  });
  fc.assert(property, runs(50));
});

describe("scores", () => {
  const odd = { all: [{ as: "e", type: "t", where: "n % 2 = 1" }], select: { n: "e.n" }, score: "e.n", within: 100 };
  const scoreOf = (n) => ({
    score: n,
    reasons: [{ pattern: "odd", version: 1, score: n, match: { n } }],
    incomplete: [],
  });

  test("a retry gets the first answer, asked for or not, in the same request, the same commit or after a restart", async () => {
    let node = await startBackend();
    await node.put("odd", odd);
    const [, together] = await Promise.all([node.publish(numbered("t", 0, 2)), node.scores(numbered("t", 0, 4))]);
    expect(together).toEqual([undefined, scoreOf(1), undefined, scoreOf(3)]);
    expect(await node.scores([...numbered("t", 5, 6), ...numbered("t", 5, 6)])).toEqual([scoreOf(5), scoreOf(5)]);
    await node.put("odd", { ...odd, score: 1000 });
    node = await node.restart();
    expect(await node.scores(numbered("t", 0, 4))).toEqual(together);
    expect(await node.backend.findEvent({ type: "t", id: "3" })).toEqual({
      event: numbered("t", 3, 4)[0],
      score: JSON.stringify(scoreOf(3)),
    });

    await node.backend.retract({ type: "t", id: 3 });
    expect(await node.backend.findEvent({ type: "t", id: 3 })).toBeUndefined();
    expect(await node.scores(numbered("t", 3, 4))).toMatchObject([{ score: 1000 }]);
  });

  test("cost nothing without a reason, and go when the id is forgotten", async () => {
    const tidy = takeOverTicks();
    const node = await startBackend();
    await node.put("odd", odd);
    await node.publish(numbered("t", 0, 3000));
    await node.publish(numbered("t", 10_000, 10_001));
    expect(await node.scores(numbered("t", 1, 2))).toEqual([{ score: 0, reasons: [], incomplete: ["odd"] }]);
    await tidy(node);
    await node.backend.close();
    expect(await bytesByPrefix(node.dataDir)).not.toHaveProperty("scores");
  });

  test("that would not fit the reply refuse the request whole", async () => {
    const node = await startBackend({ maxDeltaBytes: 20_000 });
    await node.put("odd", odd);
    await expect(node.scores(numbered("t", 0, 100))).rejects.toMatchObject({ status: 413 });
    expect(await node.publish(numbered("t", 0, 100))).toMatchObject({ accepted: 100 });
  });
});

test("a pull and a backtest read their events from the log, though those expire or are retracted meanwhile", async () => {
  const tidy = takeOverTicks();
  const node = await startBackend();
  await node.put("p", { all: [{ as: "e", type: "t" }], within: 5000, mode: "pull" });
  const events = numbered("t", 0, 3000);
  await node.publish(events);
  const leaving = new AbortController();
  const [pull, kept] = [await node.backend.matches("p", signal), await node.backend.keptEvents(["t"])];
  await node.backend.matches("p", leaving.signal);
  await node.backend.retract({ type: "t", id: 7 });
  await node.publish(numbered("t", 100_000, 100_001));
  await tidy(node);

  const pulled = [];
  for await (const batch of pull.batches) pulled.push(...batch.map(({ match }) => match.e));
  expect(pulled.sort((a, b) => a.n - b.n)).toEqual(events);
  expect(Array.from(kept.events, ({ event }) => event)).toEqual(events);
  expect(kept.read(7)).toEqual(events[7]);
  kept.close();
  leaving.abort();
  await tidy(node);
  await node.backend.close();
  expect((await bytesByPrefix(node.dataDir)).events).toBeLessThan(500);
});

test("the events of one key come in pages, the latest first", async () => {
  let node = await startBackend();
  await node.put("p", { ...everyEvent("t"), by: "account" });
  const events = numbered("t", 0, 600).map((event) => ({
    ...event,
    ts: event.ts - (event.n % 6),
    account: event.n % 3,
  }));
  await node.publish(events);
  node = await node.restart();
  const query = { field: "account", value: "1", limit: 70, maxBytes: 2 ** 20 };
  const found = [];
  for (let page = { more: true }; page.more; found.push(...page.events)) {
    page = await node.backend.readEvents({ ...query, after: page.cursor });
  }
  expect(found).toEqual(events.filter(({ account }) => account === 1).reverse());
  expect(await node.backend.readEvents({ ...query, maxBytes: 1 })).toMatchObject({ events: [{ n: 598 }], more: true });
  expect(await node.backend.readEvents({ ...query, field: "n" })).toBeUndefined();
  await expect(node.backend.readEvents({ ...query, after: "e1" })).rejects.toMatchObject({ code: "invalid_cursor" });
});

test("types are seen with their fields, whether or not a pattern reads them", async () => {
  let node = await startBackend();
  await node.put("p", everyEvent("t"));
  await node.publish([...numbered("t", 0, 5), ...numbered("u", 5, 6, { geo: { city: "Oslo" }, tags: [] })]);
  await node.publish(numbered("t", 4, 6, { n: null }));
  expect((await node.backend.seenTypes())[0].rate).toBeGreaterThan(0);
  node = await node.restart();
  const [t, u] = await node.backend.seenTypes();
  expect(t).toMatchObject({ type: "t", events: 6, rate: 0 });
  expect(t.fields).toContainEqual({ name: "n", kinds: ["number", "null"] });
  expect(u.fields.slice(-3)).toEqual([
    { name: "geo", kinds: ["object"] },
    { name: "geo.city", kinds: ["text"] },
    { name: "tags", kinds: ["array"] },
  ]);
});
