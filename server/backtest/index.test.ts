import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { compilePattern } from "../../patterns/compile.ts";
import { defaultIngestLimits } from "../ingest/index.ts";
import { backtest, backtestQuerySchema, backtestResultSchema } from "./index.ts";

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

function run(request, query = {}, { limits, signal = new AbortController().signal } = {}) {
  const context = {
    limits: { ...defaultIngestLimits, maxHeldEvents: 100, ...limits },
    compile: compilePattern,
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
