/** Seeded nonsense at both doors of the real process. Each gets an answer, and none a 5xx. */
import fc from "fast-check";
import { afterAll, beforeAll, expect, test } from "vitest";
import { Caller, everyEvent, numbered, until } from "../testing/doors.ts";
import { type ServerProcess, startServerProcess } from "../testing/process.ts";
import { routes } from "./http/routes.ts";

const seed = 20_240_101;
let server: ServerProcess;
let api: Caller;

beforeAll(async () => {
  server = await startServerProcess({ nodeArgs: ["--max-old-space-size=512"] });
  api = new Caller(server.url);
  await api.ok("PUT", "/v1/patterns/p", everyEvent("t"));
});
afterAll(() => server.stop());

const words = fc.constantFrom(
  ...["p", "t", "earliest", "deltas", "true", "0", "-1", "1e999", "9007199254740993", "2024-01-01", "s", "UTC", "csv"],
  ...["", "__proto__", "constructor", "toString", "\u0000", "\ud800", "%", "../..", '"', "x".repeat(3000)],
);
const text = fc.oneof({ weight: 4, arbitrary: words }, fc.string({ unit: "binary", maxLength: 12 }));
const anyValue = fc.oneof(text, fc.jsonValue({ maxDepth: 2 }), fc.constant({ toString: 1, valueOf: 1 }));
const event = fc.record(
  { type: fc.oneof(fc.constant("t"), anyValue), id: anyValue, ts: anyValue, n: anyValue },
  { requiredKeys: ["type"] },
);
const keys = fc.constantFrom(
  ...[
    "pattern",
    "after",
    "snapshot",
    "events",
    "type",
    "id",
    "key",
    "return",
    "limit",
    "last",
    "warm",
    "ts",
    "patterns",
  ],
  ...["time", "timeUnit", "timeZone", "timeFormat", "encoding", "format", "delimiter", "headerLine", "__proto__"],
);

/** A good value, mostly with a key or two changed or added. */
const spoiled = (...good) =>
  fc
    .tuple(fc.oneof(...good), fc.array(fc.tuple(keys, anyValue), { maxLength: 2 }))
    .map(([value, changes]) => JSON.stringify({ ...value, ...Object.fromEntries(changes) }));

/** The bytes, sometimes with a piece cut out and noise put in. */
const damaged = (texts) =>
  fc.oneof(
    { weight: 3, arbitrary: texts.map((whole) => Buffer.from(whole)) },
    fc.tuple(texts, fc.nat(), fc.nat(4), fc.uint8Array({ maxLength: 3 })).map(([whole, place, cut, noise]) => {
      const bytes = Buffer.from(whole);
      const at = place % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, at), noise, bytes.subarray(at + cut)]);
    }),
  );

test("messages", async () => {
  const message = spoiled(
    fc.record({ op: fc.constant("publish"), events: fc.array(fc.oneof(event, anyValue), { maxLength: 2 }) }),
    fc.record({ op: fc.constant("retract"), type: text, id: anyValue }),
    fc.record(
      { op: fc.constant("subscribe"), pattern: fc.constant("p"), after: text, snapshot: fc.boolean() },
      { requiredKeys: ["op", "pattern"] },
    ),
    fc.record({ op: fc.constant("unsubscribe"), pattern: text, ref: anyValue }),
    fc.record({ op: fc.constant("auth"), key: anyValue }),
    fc.record({ op: anyValue }),
  );
  const messages = fc.sample(damaged(message), { seed, numRuns: 5000 });
  const peer = await api.connect();
  for (const bytes of messages) peer.socket.send(bytes);
  await peer.ask({ op: "auth", key: "last" });

  const answers = peer.frames.filter(({ op }) => !["deltas", "snapshot", "progress"].includes(op)).slice(0, -1);
  expect(answers).toHaveLength(messages.length);
  expect(messages.filter((_, i) => answers[i].status >= 500).map(String)).toEqual([]);
  expect(new Set(answers.map(({ op }) => op))).toEqual(
    new Set(["ack", "error", "subscribed", "unsubscribed", "authenticated"]),
  );
});

test("requests", async () => {
  const encode = (part) => encodeURIComponent(part.toWellFormed());
  const call = fc.record({
    route: fc.constantFrom(...routes.filter(({ path }) => path.startsWith("/v1/"))),
    params: fc.array(fc.oneof(fc.constant("p"), text.map(encode)), { minLength: 2, maxLength: 2 }),
    query: fc.oneof(fc.constant([]), fc.array(fc.tuple(keys, text.map(encode)), { maxLength: 2 })),
    body: damaged(spoiled(event, fc.constant(everyEvent("t")), fc.record({ ts: anyValue }))),
    headers: fc.record(
      {
        "content-type": fc.constantFrom(
          "application/json",
          "text/csv; charset=x",
          "application/x-ndjson",
          "multipart/form-data",
          ";",
        ),
        "content-encoding": fc.constantFrom("identity", "identity", "identity", "gzip", "br", "x"),
        accept: fc.constantFrom("application/x-ndjson", ",,"),
      },
      { requiredKeys: [] },
    ),
  });
  const statuses = new Set();
  const property = fc.asyncProperty(call, async ({ route, params, query, body, headers }) => {
    const parts = [...params];
    const path = `${route.path.replace(/\{\w+\}/g, () => parts.pop())}?${query.map((pair) => pair.join("=")).join("&")}`;
    const reply = await api.request(route.method, path, route.body && body, headers);
    statuses.add(reply.status);
    expect(reply.status).toBeLessThan(500);
    if (reply.status >= 400) expect(reply.body).toMatchObject({ status: reply.status, code: expect.any(String) });
  });
  await fc.assert(property, { seed, numRuns: 1500 });
  expect([...statuses]).toEqual(expect.arrayContaining([200, 204, 400, 404, 415]));
});

/** Pieces of a language, in any order. */
const soup = (pieces, joint = "") =>
  fc.array(fc.constantFrom(...pieces.split(" ")), { minLength: 1, maxLength: 7 }).map((parts) => parts.join(joint));
const nearly = (...good) => damaged(fc.constantFrom(...good)).map(String);

/** Each text must be taken, or refused as the client's fault. The sample must have some of both. */
async function expectTakenOrRefused(texts, send) {
  const sample = [...new Set(fc.sample(texts, { seed, numRuns: 500 }))];
  const replies = [];
  for (const text of sample) replies.push(await send(text));
  expect(sample.filter((_, i) => ![200, 400, 410].includes(replies[i].status))).toEqual([]);
  expect(replies.map(({ status }) => status)).toEqual(expect.arrayContaining([200, 400]));
}

test("expressions", () => {
  const pieces = "e.n n e ( ) , . ` ' '%_' 1 1e999 5m + - / % = < and not in between like is null round( hour( count(";
  const good = ["n between 1 and 5m", "round(e.n, 2) in (1, '2')", "hour(ts, 'Europe/Paris') > `a b`", "n like 'a''%'"];
  return expectTakenOrRefused(fc.oneof(soup(pieces, " "), nearly(...good)), (where) =>
    api.request("POST", "/v1/explain", { all: [{ as: "e", type: "t", where }], select: { value: `e.n + (${where})` } }),
  );
});

test("durations", () =>
  expectTakenOrRefused(fc.oneof(soup("0 1 99999999999 . - e ms s m h d w"), nearly("1h30m", "1.5d")), (within) =>
    api.request("POST", "/v1/explain", { ...everyEvent("t"), within, lateness: within, suppress: within }),
  ));

test("times", () => {
  const good = ["2024-02-29T23:59:60.123456+05:30", "Tue, 1 Mar 2022 10:15 GMT", "13/03/2024 1:05 PM", "1709288100.5"];
  return expectTakenOrRefused(fc.oneof(soup("2024 00 1 12 31 99 - / . : T Z + , Mar PM e"), nearly(...good)), (ts) =>
    api.request("POST", "/v1/events", { type: "unread", ts }),
  );
});

test("cursors", async () => {
  await api.ok("PUT", "/v1/patterns/read", everyEvent("read"));
  await api.ok("POST", "/v1/events", numbered("read", 0, 50));
  const { cursor } = await api.ok("GET", "/v1/patterns/read/deltas?limit=20");
  const altered = fc
    .tuple(fc.nat(cursor.length), fc.nat(2), soup("0 1 9 z zzzzzzzzzzzz - . _"))
    .map(([at, cut, put]) => cursor.slice(0, at) + put + cursor.slice(at + cut));
  await expectTakenOrRefused(fc.oneof(altered, nearly(cursor)), (after) =>
    api.request("GET", `/v1/patterns/read/deltas?${new URLSearchParams({ after })}`),
  );
});

test("bytes that are not quite HTTP, or not quite WebSocket", async () => {
  const handshake =
    "upgrade: websocket\r\nconnection: upgrade\r\nsec-websocket-version: 13\r\nsec-websocket-key: AAAAAAAAAAAAAAAAAAAAAA==";
  const requests = fc.constantFrom(
    "POST /v1/events HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\n\r\n2\r\n[]\r\n0\r\n\r\n",
    "GET /console/../%2e%2e/package.json HTTP/1.1\r\nhost: localhost\r\norigin: http://localhost\r\n\r\n",
    "CONNECT localhost:1 HTTP/1.1\r\nhost: localhost\r\n\r\n",
    `GET /v1/ws?pattern=p&after=%ff HTTP/1.1\r\nhost: localhost\r\n${handshake}\r\n\r\n`,
    `GET /v1/ws HTTP/1.1\r\nhost: localhost\r\n${handshake}\r\n\r\nno frame at all`,
  );
  const exchanges = fc.sample(damaged(requests), { seed, numRuns: 400 }).map((bytes) => api.raw(bytes));
  for (const { socket, received } of exchanges) socket.end(received());
  await until(() => exchanges.every(({ socket }) => socket.closed));
  expect(exchanges.map(({ received }) => received()).filter((answer) => /^HTTP\/1.1 5/m.test(answer))).toEqual([]);
});

test("afterwards the server works, holds nothing back, and has logged no error", async () => {
  await api.ok("PUT", "/v1/patterns/after", everyEvent("after"));
  expect((await api.ok("POST", "/v1/events?return=deltas", numbered("after", 0, 1))).deltas).toHaveLength(1);
  await until(
    async () => (await api.metric("thetawatch_incoming_bytes")) + (await api.metric("thetawatch_pulls")) === 0,
  );
  expect(server.output()).not.toMatch(/"level":"(error|fatal)"/);
});
