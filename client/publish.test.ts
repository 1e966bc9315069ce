import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { createClient } from "./index.ts";
import { acceptAll, answerWith, fakeServer, hangUp, refuse } from "./testing/fake-server.ts";

const events = (count, fields = {}) => Array.from({ length: count }, (_, id) => ({ type: "a", id, ...fields }));
const batchesOf = (server) => server.requests.map(({ body }) => JSON.parse(body).map(({ id }) => id));
const until = (probe) => vi.waitUntil(probe, { timeout: 60_000, interval: 5 });

test("a busy source goes in full batches, in order", async () => {
  const server = await fakeServer(acceptAll);
  const onBatch = vi.fn();
  const totals = await createClient(server).publishAll(events(2500), { onBatch });
  expect(totals).toEqual({ accepted: 2500, duplicates: 0, late: 0, warnings: [] });
  expect(batchesOf(server).map((batch) => batch.length)).toEqual([1000, 1000, 500]);
  expect(batchesOf(server).flat()).toEqual(events(2500).map(({ id }) => id));
  expect(onBatch).toHaveBeenCalledTimes(3);
});

test("large events make smaller batches", async () => {
  const server = await fakeServer(acceptAll);
  await createClient(server).publishAll(events(5, { note: "x".repeat(600_000) }));
  expect(batchesOf(server)).toEqual([[0, 1], [2, 3], [4]]);
});

test("a lone event leaves without waiting for others", async () => {
  const server = await fakeServer(acceptAll);
  async function* slowly() {
    for (const event of events(3)) {
      yield event;
      await until(() => server.requests.length > event.id);
    }
  }
  await createClient(server).publishAll(slowly());
  expect(batchesOf(server)).toEqual([[0], [1], [2]]);
});

test("an endless source is read two batches ahead of a stalled server, and closed on abort", async () => {
  const server = await fakeServer(() => {});
  let taken = 0;
  let closed = false;
  function* endless() {
    try {
      for (;;) yield { type: "a", id: taken++ };
    } finally {
      closed = true;
    }
  }
  const stop = new AbortController();
  const sending = createClient(server).publishAll(endless(), { batchSize: 10, signal: stop.signal });
  await until(() => server.requests.length > 0);
  await sleep(30);
  expect(taken).toBe(20);
  stop.abort(new Error("enough"));
  await expect(sending).rejects.toThrow("enough");
  await until(() => closed);
});

test("a batch that got no answer is repeated before the next one goes", async () => {
  const server = await fakeServer(acceptAll, hangUp, acceptAll);
  await createClient(server).publishAll(events(3), { batchSize: 1 });
  expect(batchesOf(server)).toEqual([[0], [1], [1], [2]]);
});

test("nothing is sent after a batch that is refused", async () => {
  const server = await fakeServer(acceptAll, refuse(400, "invalid_events"), acceptAll);
  await expect(createClient(server).publishAll(events(3), { batchSize: 1 })).rejects.toMatchObject({ status: 400 });
  expect(batchesOf(server)).toEqual([[0], [1]]);
});

test("what a source gave before it threw is sent", async () => {
  const server = await fakeServer(acceptAll);
  function* failing() {
    yield* events(2);
    throw new Error("disk");
  }
  await expect(createClient(server).publishAll(failing())).rejects.toThrow("disk");
  expect(batchesOf(server)).toEqual([[0, 1]]);
});

test("a source may reuse one object", async () => {
  const server = await fakeServer(acceptAll);
  function* reusing() {
    for (const event = { type: "a", id: 0 }; event.id < 3; event.id++) yield event;
  }
  await createClient(server).publishAll(reusing());
  expect(batchesOf(server)).toEqual([[0, 1, 2]]);
});

test("totals are added up, each warning once, and options reach every request", async () => {
  const server = await fakeServer(answerWith({ accepted: 1, duplicates: 2, late: 1, warnings: ["late"] }));
  const totals = await createClient(server).publishAll(events(6), { batchSize: 3, timeZone: "+05:30" });
  expect(totals).toEqual({ accepted: 2, duplicates: 4, late: 2, warnings: ["late"] });
  expect(server.requests.map(({ url }) => url)).toEqual(Array(2).fill("/v1/events?timeZone=%2B05%3A30"));
});

test("a BigInt goes as its digits, as the server keeps a large integer", async () => {
  const server = await fakeServer(acceptAll);
  await createClient(server).publish({ type: "a", id: 2n ** 63n, card: { number: 5n } });
  expect(JSON.parse(server.requests[0].body)).toEqual([
    { type: "a", id: "9223372036854775808", card: { number: "5" } },
  ]);
});

test("an event that writes its own JSON is sent so, and has an id", async () => {
  const server = await fakeServer(acceptAll);
  class Payment {
    secret = "pin";
    toJSON() {
      return { type: "payment" };
    }
  }
  await createClient(server).publish(new Payment());
  expect(JSON.parse(server.requests[0].body)).toEqual([{ type: "payment", id: expect.any(String) }]);
});

test("mistakes in the call are named, and nothing is sent", async () => {
  const server = await fakeServer(acceptAll);
  const client = createClient(server);
  await expect(client.publish([{ type: "a" }, null])).rejects.toThrow("An event is an object, not null");
  await expect(client.publishAll([], { batchSize: 0 })).rejects.toThrow("batchSize must be at least 1");
  expect(await client.publishAll([])).toMatchObject({ accepted: 0 });
  expect(server.requests).toEqual([]);
});
