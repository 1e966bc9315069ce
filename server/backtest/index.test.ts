import { gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { compilePattern } from "../../patterns/compile.ts";
import { Tables } from "../../runtime/tables/index.ts";
import { defaultIngestLimits } from "../ingest/index.ts";
import { backtest, backtestQuerySchema, backtestResultSchema, preview } from "./index.ts";

const start = Date.UTC(2024, 2, 1, 10);
const minute = 60_000;
const unpaid = JSON.stringify({
  sequence: [
    { as: "placed", type: "order" },
    { as: "paid", type: "paid", absent: true },
  ],
  by: "order",
  within: "15m",
  select: { order: "placed.order" },
});
const orders = `type,id,ts,order
order,1,2024-03-01 10:00,A
order,2,2024-03-01 10:01,B
order,2,2024-03-01 10:01,B
paid,1,2024-03-01 10:05,B
order,3,2024-03-01 11:00,C
`;

function run(request, query = {}, { limits, checkMemory = () => {}, signal = new AbortController().signal } = {}) {
  const context = {
    limits: { ...defaultIngestLimits, maxHeldEvents: 100, ...limits },
    compile: compilePattern,
    backend: { tables: async () => new Tables() },
    checkMemory,
    signal,
  };
  return backtest({ ...request, query: backtestQuerySchema.parse(query) }, context);
}

async function form(parts) {
  const data = new FormData();
  for (const [name, value] of Object.entries(parts)) data.set(name, value);
  const encoded = new Response(data);
  return { body: Buffer.from(await encoded.arrayBuffer()), contentType: encoded.headers.get("content-type") };
}

const plain = { body: Buffer.from(orders) };

test("a form gives totals, rows at the time they fired, and a time line", async () => {
  const result = await run(await form({ pattern: unpaid, events: new Blob([gzipSync(orders)]) }));
  expect(backtestResultSchema.parse(result)).toMatchObject({
    events: 4,
    duplicates: 1,
    matches: 1,
    from: start,
    to: start + 60 * minute,
    rows: [{ ts: start + 15 * minute, diff: 1, match: { order: "A" } }],
    more: false,
    funnel: [
      { step: "placed", fitted: 3 },
      { step: "paid", fitted: 1 },
    ],
    warnings: [expect.stringContaining("repeat an id"), expect.stringContaining("clock")],
  });
  expect(result.timeline.step).toBe(minute / 2);
  expect(result.timeline.buckets[30]).toEqual({ ts: start + 15 * minute, events: 0, matches: 1 });
  expect(result.timeline.buckets.reduce((sum, { events }) => sum + events, 0)).toBe(result.events);
});

test("the clock lets the last deadlines pass, and the limit cuts rows but not totals", async () => {
  const result = await run(plain, { pattern: unpaid, clock: "end", limit: "1" });
  expect(result).toMatchObject({ matches: 2, rows: [{ match: { order: "A" } }], more: true });
});

test("a file without rows has no span", async () => {
  const result = await run({ body: Buffer.from("type,ts\n") }, { pattern: unpaid });
  expect(result).toMatchObject({ events: 0, from: null, to: null, timeline: { buckets: [] } });
});

test("a request that lacks a part or is damaged says what to send", async () => {
  const whole = await form({ pattern: unpaid, events: orders });
  for (const request of [plain, await form({ pattern: unpaid }), { ...whole, body: whole.body.subarray(0, 90) }]) {
    await expect(run(request)).rejects.toMatchObject({ status: 400, message: expect.stringContaining("Send a form") });
  }
});

test("it stops past the limit on events held, and when its client leaves", async () => {
  await expect(run(plain, { pattern: unpaid }, { limits: { maxHeldEvents: 1 } })).rejects.toThrow("maxEventsHeld");
  await expect(run(plain, { pattern: unpaid }, { signal: AbortSignal.abort(new Error("left")) })).rejects.toThrow(
    "left",
  );
});

test("it stops when memory runs short", async () => {
  const checkMemory = () => {
    throw new Error("full");
  };
  await expect(run(plain, { pattern: unpaid }, { checkMemory })).rejects.toThrow("full");
});

describe("as on a server", () => {
  const each = { all: [{ as: "e", type: "a" }], within: "1m" };
  const count = async (pattern, ...events) => {
    const body = Buffer.from(JSON.stringify(events.map(([id, at]) => ({ type: "a", id, ts: start + at * minute }))));
    return (await run({ body }, { pattern: JSON.stringify(pattern) })).matches;
  };

  test("an id is free again once it is forgotten", async () => {
    expect(await count(each, [1, 0], [2, 10], [1, 11])).toBe(3);
  });
  test("suppress holds nothing back in pull mode", async () => {
    expect(await count({ ...each, mode: "pull", suppress: "1h" }, [1, 0], [2, 0], [3, 0])).toBe(3);
  });
  test("but a paused pattern is tried all the same", async () => {
    expect(await count({ ...each, status: "paused" }, [1, 0])).toBe(1);
  });
});

test("a time line of years has wide buckets, and loses no event", async () => {
  const events = Array.from({ length: 3000 }, (_, n) => ({ type: "order", order: n, ts: start + n ** 3 * 7 }));
  const { timeline, matches } = await run(
    { body: Buffer.from(JSON.stringify(events)) },
    { pattern: unpaid, clock: "end" },
  );
  const { step, buckets } = timeline;
  expect([step, matches]).toEqual([30 * 1440 * minute, 3000]);
  for (const { ts, events: count } of buckets) {
    expect(count).toBe(events.filter((event) => event.ts >= ts && event.ts < ts + step).length);
  }
  expect(buckets.reduce((sum, bucket) => sum + bucket.matches, 0)).toBe(3000);
});

test("a preview needs neither a type nor a time, nor the end of the file", async () => {
  const body = Buffer.from(`When;ID;2024x\n${"01/02/2024;7;1,5\n".repeat(9000)}"cut`);
  const result = await preview({ body, query: backtestQuerySchema.parse({}) }, defaultIngestLimits);
  expect(result).toMatchObject({ columns: ["When", "ID", "2024x"], time: null, type: null, id: "ID", warnings: [] });
  expect(result.rows).toEqual(Array(20).fill({ When: "01/02/2024", ID: 7, "2024x": 1.5 }));
});
