import { afterAll, beforeAll, describe, expect, test, vi } from "vitest";
import { Problem } from "../../errors/problem.ts";
import {
  everyEvent,
  numbered,
  numbersOf,
  range,
  startOfTest,
  startTestServer,
  type TestServer,
  until,
} from "../../testing/doors.ts";

let api: TestServer;
beforeAll(async () => {
  api = await startTestServer({ progressInterval: "100ms" });
});
afterAll(() => api.stop());

/** A pattern of that name, for events of that type, with the first `count` of them sent. */
async function register(name, count = 0) {
  await api.ok("PUT", `/v1/patterns/${name}`, everyEvent(name));
  if (count > 0) await send(name, 0, count);
}
const send = (name, from, to) => api.ok("POST", "/v1/events", numbered(name, from, to));

async function expectNumbers(peer, from, to) {
  await until(() => peer.deltas.at(-1)?.match.n === to - 1);
  expect(numbersOf(peer.deltas)).toEqual(range(from, to));
}

describe("subscribing", () => {
  test("by URL brings only new deltas", async () => {
    await register("url", 2);
    const peer = await api.connect("?pattern=url");
    const { cursor } = await api.ok("GET", "/v1/patterns/url");
    expect(await peer.first("subscribed")).toEqual({ op: "subscribed", pattern: "url", version: 1, cursor });
    await send("url", 2, 3);
    expect(await peer.first("deltas")).toEqual({
      op: "deltas",
      pattern: "url",
      version: 1,
      cursor: (await api.ok("GET", "/v1/patterns/url")).cursor,
      deltas: [{ diff: 1, match: { n: 2 } }],
      truncated: [],
    });
  });

  test("after any cursor received goes on with no gap and no repeat", async () => {
    await register("resume", 2500);
    const first = await api.connect("?pattern=resume&after=earliest");
    await expectNumbers(first, 0, 2500);
    let seen = 0;
    for (const { cursor, deltas = [] } of first.frames.filter(({ op }) => op !== "progress").slice(0, -1)) {
      seen += deltas.length;
      await expectNumbers(await api.connect(`?pattern=resume&after=${encodeURIComponent(cursor)}`), seen, 2500);
    }
    expect(seen).toBeGreaterThan(0);
  });

  test("a snapshot and the deltas after it meet exactly, while events keep coming", async () => {
    await register("snap", 5000);
    const peer = await api.connect();
    const sending = (async () => {
      for (let n = 5000; n < 5030; n++) await send("snap", n, n + 1);
    })();
    await peer.ask({ op: "subscribe", pattern: "snap", snapshot: true });
    await sending;
    await send("snap", 5030, 5031);
    await until(() => peer.deltas.at(-1)?.match.n === 5030);
    const snapshots = peer.frames.filter(({ op }) => op === "snapshot");
    expect(peer.frames.slice(1, snapshots.length + 1)).toEqual(snapshots);
    expect(snapshots.map(({ done }) => done)).toEqual([...Array(snapshots.length - 1).fill(false), true]);
    const before = numbersOf(snapshots.flatMap(({ matches }) => matches)).sort((a, b) => a - b);
    expect([...before, ...numbersOf(peer.deltas)]).toEqual(range(0, 5031));
    expect(await api.metric("thetawatch_pulls")).toBe(0);
  });

  test("an empty snapshot is still said to be done", async () => {
    await register("bare");
    const peer = await api.connect("?pattern=bare&snapshot=true");
    expect(await peer.first("snapshot")).toEqual({ op: "snapshot", pattern: "bare", matches: [], done: true });
  });

  test("twice doubles nothing, and unsubscribing ends it", async () => {
    await register("twice");
    const peer = await api.connect("?pattern=twice");
    await peer.ask({ op: "subscribe", pattern: "twice" });
    await send("twice", 0, 2);
    await expectNumbers(peer, 0, 2);
    expect(await peer.ask({ op: "unsubscribe", pattern: "twice" })).toMatchObject({
      op: "unsubscribed",
      pattern: "twice",
    });
    await send("twice", 2, 3);
    await peer.ask({ op: "subscribe", pattern: "twice", after: null });
    await send("twice", 3, 4);
    await until(() => peer.deltas.length > 2);
    expect(numbersOf(peer.deltas)).toEqual([0, 1, 3]);
  });

  test("lasts through a replacement, and ends with the pattern", async () => {
    await register("changing");
    const peer = await api.connect("?pattern=changing");
    await peer.first("subscribed");
    await api.ok("PUT", "/v1/patterns/changing", { ...everyEvent("changing"), within: "2h" });
    await send("changing", 0, 1);
    expect(await peer.first("deltas")).toMatchObject({ version: 2 });
    await api.ok("DELETE", "/v1/patterns/changing");
    expect(await peer.first("error")).toMatchObject({ code: "pattern_deleted", pattern: "changing" });
    expect(await peer.ask({ op: "subscribe", pattern: "changing" })).toMatchObject({ code: "pattern_not_found" });
  });

  test("a quiet subscription is sent its progress", async () => {
    await register("quiet", 1);
    const peer = await api.connect("?pattern=quiet");
    const { cursor } = await peer.first("subscribed");
    expect(await peer.first("progress")).toEqual({ op: "progress", pattern: "quiet", cursor, clock: startOfTest });
  });

  test("subscribers are told of a truncation", async () => {
    const steps = ["a", "b"].map((as) => ({ as, type: "storm" }));
    await api.ok("PUT", "/v1/patterns/storm", { sequence: steps, within: "1h", maxMatchesPerEvent: 2 });
    const peer = await api.connect("?pattern=storm&after=earliest");
    await send("storm", 0, 4);
    const frame = await until(() => peer.frames.find(({ truncated }) => truncated?.length > 0));
    expect(frame.truncated).toEqual([{ type: "storm", id: 3 }]);
  });
});

describe("reading the delta log", () => {
  test("a crowd of subscribers shares its reads", async () => {
    const quiet = await startTestServer();
    await quiet.ok("PUT", "/v1/patterns/crowd", everyEvent("crowd"));
    const peers = await Promise.all(range(0, 50).map(() => quiet.connect("?pattern=crowd")));
    await Promise.all(peers.map((peer) => peer.first("subscribed")));
    const reads = vi.spyOn(quiet.server.backend, "readDeltas");
    await quiet.ok("POST", "/v1/events", numbered("crowd", 0, 2500));
    for (const peer of peers) await expectNumbers(peer, 0, 2500);
    expect(reads.mock.calls.length).toBeLessThan(10);
    await quiet.stop();
  });

  test("a subscription waits out a backend that is away, but not a cursor that expired", async () => {
    const own = await startTestServer();
    await own.ok("PUT", "/v1/patterns/away", everyEvent("away"));
    const peer = await own.connect("?pattern=away");
    await peer.first("subscribed");
    const reads = vi.spyOn(own.server.backend, "readDeltas").mockRejectedValueOnce(new Problem(503, "away", "Away."));
    await own.ok("POST", "/v1/events", numbered("away", 0, 1));
    await expectNumbers(peer, 0, 1);
    reads.mockRejectedValueOnce(new Problem(410, "cursor_expired", "Gone.", [], { oldest: "c" }));
    await own.ok("POST", "/v1/events", numbered("away", 1, 2));
    expect(await peer.first("error")).toMatchObject({ code: "cursor_expired", pattern: "away", oldest: "c" });
    expect(await own.metric('thetawatch_pattern_subscribers{pattern="away"}')).toBe(0);
    await own.stop();
  });
});

describe("messages", () => {
  test("take effect and are answered in the order sent, whatever their size or fate", async () => {
    await register("order");
    const peer = await api.connect();
    const messages = [
      { op: "subscribe", pattern: "order" },
      { op: "publish", events: numbered("order", 0, 20_000) },
      { op: "publish", events: [{ n: 1 }] },
      { op: "publish", events: numbered("order", 19_999, 20_001) },
      { op: "nonsense" },
      { op: "retract", type: "order", id: "20000" },
    ];
    for (const [ref, message] of messages.entries()) peer.socket.send(JSON.stringify({ ...message, ref }));
    await until(() => peer.deltas.length === 20_002 && peer.frames.some(({ ref }) => ref === 5));
    expect(peer.frames.filter((frame) => "ref" in frame)).toMatchObject([
      { ref: 0, op: "subscribed" },
      { ref: 1, op: "ack", accepted: 20_000 },
      { ref: 2, op: "error", errors: [{ path: expect.stringMatching(/^\/events\/0/) }] },
      { ref: 3, op: "ack", accepted: 1, duplicates: 1, late: 0, warnings: [] },
      { ref: 4, op: "error" },
      { ref: 5, op: "ack", retracted: 1, late: 0 },
    ]);
  });

  test("publish takes the event options, keeps large integers, and returns deltas if asked", async () => {
    await register("options");
    const peer = await api.connect();
    const options = '"type":"options","time":"at","timeUnit":"s","return":"deltas"';
    peer.socket.send(`{"op":"publish",${options},"events":[{"at":5,"n":12345678901234567890}]}`);
    expect(await peer.first("ack")).toMatchObject({ warnings: [], deltas: [{ match: { n: "12345678901234567890" } }] });
  });

  test.each([
    ["{", "invalid_json", "line 1"],
    ["[]", "invalid_request", '"op"'],
    ['{"op":"subscibe"}', "invalid_request", 'Did you mean "subscribe"?'],
    ['{"op":"constructor"}', "invalid_request", "is not known"],
    ['{"op":"subscribe","pattern":"url","afer":"earliest"}', "invalid_request", 'Did you mean "after"?'],
    ['{"op":"subscribe","pattern":"url","after":"earliest","snapshot":true}', "invalid_request", "snapshot"],
    ['{"op":"publish","events":{}}', "invalid_request", "a list of events"],
    ['{"op":"subscribe"}', "invalid_request", "/pattern: This is required"],
    ['{"op":"retract","type":"t"}', "invalid_request", "/id"],
  ])("%s is an error, and the socket stays open", async (text, code, detail) => {
    const peer = await api.connect();
    peer.socket.send(text);
    expect(await peer.first("error")).toMatchObject({ status: 400, code, detail: expect.stringContaining(detail) });
    expect(await peer.ask({ op: "auth", key: "none is needed" })).toMatchObject({ op: "authenticated" });
  });
});
