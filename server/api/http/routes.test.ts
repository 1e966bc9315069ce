import { gzipSync } from "node:zlib";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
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
  api = await startTestServer();
});
afterAll(() => api.stop());

describe("patterns", () => {
  test("are registered, left alone, replaced, listed and deleted", async () => {
    const put = (definition) => api.request("PUT", "/v1/patterns/life", definition);
    const created = await put(everyEvent("life"));
    expect(created).toMatchObject({ status: 201, headers: { location: "/v1/patterns/life" } });
    expect(created.body).toMatchObject({ name: "life", version: 1, definition: everyEvent("life") });
    expect(await put(everyEvent("life"))).toMatchObject({ status: 200, body: { version: 1 } });
    const replaced = await put({ ...everyEvent("life"), within: "2h" });
    expect(replaced).toMatchObject({ status: 200, body: { version: 2 } });
    expect(await api.ok("GET", "/v1/patterns/life")).toEqual(replaced.body);
    expect((await api.ok("GET", "/v1/patterns")).patterns).toContainEqual(replaced.body);
    expect(await api.request("DELETE", "/v1/patterns/life", "", { "content-type": "application/json" })).toMatchObject({
      status: 204,
      body: "",
    });
    expect((await api.request("GET", "/v1/patterns/life")).status).toBe(404);
  });

  test("warm decides whether a new pattern reads the events kept", async () => {
    await api.ok("PUT", "/v1/patterns/keeper", everyEvent("warm"));
    await api.ok("POST", "/v1/events", numbered("warm", 0, 3));
    await api.ok("PUT", "/v1/patterns/cold", everyEvent("warm"));
    await api.ok("PUT", "/v1/patterns/warm?warm=true", everyEvent("warm"));
    expect(await api.ok("GET", "/v1/patterns/cold/count")).toEqual({ count: 0 });
    expect(await api.ok("GET", "/v1/patterns/warm/count")).toEqual({ count: 3 });
  });

  test("explain takes what curl -d sends, and registers nothing", async () => {
    const before = await api.ok("GET", "/v1/patterns");
    const form = { "content-type": "application/x-www-form-urlencoded" };
    const explained = await api.ok("POST", "/v1/explain", JSON.stringify(everyEvent("x")), form);
    expect(explained.plan.class).toBe("free-connex");
    expect(await api.ok("GET", "/v1/patterns")).toEqual(before);
  });

  test("an error in an expression has its pointer and its column", async () => {
    const { status, body } = await api.request("POST", "/v1/explain", {
      all: [{ as: "a", type: "t", where: "n > > 1" }],
    });
    expect({ status, ...body }).toMatchObject({
      status: 400,
      code: "invalid_pattern",
      errors: [{ path: "/all/0/where", column: 5 }],
    });
  });

  test("each example finds a match in its own events, by backtest", async () => {
    const { examples } = await api.ok("GET", "/v1/examples");
    expect(examples.length).toBeGreaterThan(0);
    for (const { name, definition, events, tables } of examples) {
      for (const table in tables) await api.ok("PUT", `/v1/tables/${table}`, tables[table].rows);
      const query = new URLSearchParams({ pattern: JSON.stringify(definition) });
      const result = await api.ok("POST", `/v1/backtest?${query}`, events);
      expect(result.events, name).toBe(events.length);
      expect(result.matches, name).toBeGreaterThan(0);
    }
  });
});

describe("events", () => {
  test("come as JSON, NDJSON, CSV or gzip, with options", async () => {
    await api.ok("PUT", "/v1/patterns/forms", everyEvent("forms"));
    const [a, b, c, d] = numbered("forms", 0, 4);
    const replies = [
      await api.ok("POST", "/v1/events", a),
      await api.ok("POST", "/v1/events", `${JSON.stringify(b)}\n`, { "content-type": "application/x-ndjson" }),
      await api.ok("POST", "/v1/events", gzipSync(JSON.stringify([c])), { "content-encoding": "gzip" }),
      await api.ok("POST", "/v1/events?type=forms&time=at", `at,n\n${d.ts},3\n`, { "content-type": "text/csv" }),
    ];
    expect(replies).toEqual(Array(4).fill({ accepted: 1, duplicates: 0, late: 0, warnings: [] }));
    expect(numbersOf((await api.ok("GET", "/v1/patterns/forms/deltas")).deltas)).toEqual(range(0, 4));
  });

  test("the reply has the deltas if asked, and the warnings of input and patterns alike", async () => {
    await api.ok("PUT", "/v1/patterns/same-trip", everyEvent("trip"));
    const reply = await api.ok("POST", "/v1/events?return=deltas", [{ type: "trip", n: 1 }, { type: "unread" }]);
    expect(reply).toMatchObject({ deltas: [{ pattern: "same-trip", diff: 1, match: { n: 1 } }], truncated: [] });
    expect(reply.warnings).toEqual([expect.stringContaining("arrival"), expect.stringContaining("unread")]);
  });

  test("any id can be retracted", async () => {
    await api.ok("PUT", "/v1/patterns/ids", everyEvent("a/b"));
    const id = `é/?#%;${"x".repeat(200)}`;
    await api.ok("POST", "/v1/events", { type: "a/b", id, n: 1 });
    const path = `/v1/events/a%2Fb/${encodeURIComponent(id)}`;
    expect(await api.ok("DELETE", path)).toEqual({ retracted: 1, late: 0 });
    expect(await api.ok("DELETE", path)).toEqual({ retracted: 0, late: 0 });
  });

  test("the clock moves the patterns named, and is guarded", async () => {
    await api.ok("PUT", "/v1/patterns/clocked", everyEvent("clocked"));
    const moved = await api.ok("POST", "/v1/clock", { ts: "2024-01-01", patterns: ["clocked"] });
    expect(moved).toEqual({ clocks: { clocked: startOfTest } });
    const ahead = await api.request("POST", "/v1/clock", { ts: Date.now() + 3_600_000 });
    expect(ahead).toMatchObject({ status: 400, body: { errors: [{ path: "/ts" }] } });
  });

  test("a client that offers HTTP/2, as Java's does, is served", async () => {
    const offer = { connection: "Upgrade, HTTP2-Settings", upgrade: "h2c", "http2-settings": "AAEAAEAA" };
    expect(await api.ok("POST", "/v1/events", numbered("java", 0, 2), offer)).toMatchObject({ accepted: 2 });
  });

  test("a body that comes a byte at a time is put together in order", async () => {
    const body = JSON.stringify(numbered("drip", 0, 20));
    const chunks = [...body].map((character) => `1\r\n${character}\r\n`).join("");
    const head = "POST /v1/events HTTP/1.1\r\nhost: localhost\r\ntransfer-encoding: chunked\r\nconnection: close";
    const { received } = api.raw(`${head}\r\n\r\n${chunks}0\r\n\r\n`);
    await until(() => received().endsWith("}\n"));
    expect(received()).toContain('"accepted":20');
  });
});

describe("results", () => {
  beforeAll(async () => {
    await api.ok("PUT", "/v1/patterns/many", everyEvent("many"));
    await api.ok("POST", "/v1/events", numbered("many", 0, 2500));
  });

  test("deltas come in pages of 1,000", async () => {
    const first = await api.ok("GET", "/v1/patterns/many/deltas");
    const rest = await api.ok("GET", `/v1/patterns/many/deltas?limit=5000&after=${encodeURIComponent(first.cursor)}`);
    expect([first.deltas.length, first.more, rest.more]).toEqual([1000, true, false]);
    expect(numbersOf([...first.deltas, ...rest.deltas])).toEqual(range(0, 2500));
    expect(rest.cursor).toBe((await api.ok("GET", "/v1/patterns/many")).cursor);
  });

  test.each([
    ["last=3", 2497, 2500],
    ["last=0", 2500, 2500],
    ["last=9999&limit=2", 0, 2],
    ["after=&limit=", 0, 1000],
  ])("deltas?%s gives %i up to %i", async (query, from, to) => {
    expect(numbersOf((await api.ok("GET", `/v1/patterns/many/deltas?${query}`)).deltas)).toEqual(range(from, to));
  });

  test.each([
    ["", 1000, true],
    ["?limit=0", 0, true],
    ["?limit=2499", 2499, true],
    ["?limit=2500", 2500, false],
  ])("matches%s gives %i rows", async (query, length, more) => {
    const reply = await api.ok("GET", `/v1/patterns/many/matches${query}`);
    expect([reply.matches.length, reply.more]).toEqual([length, more]);
  });

  test("as NDJSON, all the matches come", async () => {
    const { headers, body } = await api.request("GET", "/v1/patterns/many/matches", undefined, {
      accept: "application/x-ndjson",
    });
    expect(headers["content-type"]).toBe("application/x-ndjson");
    const rows = body.trimEnd().split("\n").map(JSON.parse);
    expect(numbersOf(rows).sort((a, b) => a - b)).toEqual(range(0, 2500));
    await until(async () => (await api.metric("thetawatch_pulls")) === 0);
  });
});

describe("refusals are problem+json", () => {
  test.each([
    ["GET", "/v1/pattern", undefined, 404, "not_found", "Did you mean /v1/patterns?"],
    ["POST", "/events", {}, 404, "not_found", "Did you mean /v1/events?"],
    ["GET", "/v1/patterns/p/match", undefined, 404, "not_found", "Did you mean /v1/patterns/p/matches?"],
    ["GET", "/v1", undefined, 404, "not_found", "See /openapi.json"],
    ["POST", "/v1/patterns", {}, 405, "method_not_allowed", "PUT /v1/patterns/NAME"],
    ["GET", "/v1/patterns/many/deltas?limit=1&limit=2", undefined, 400, "invalid_request", "not several"],
    ["GET", "/console/none.js", undefined, 404, "not_found", "no such"],
    ["PUT", "/v1/events", undefined, 405, "method_not_allowed", "takes GET, POST"],
    ["POST", "/v1/patterns/p", {}, 405, "method_not_allowed", "takes GET, PUT, DELETE"],
    ["GET", "/v1/ws", undefined, 426, "upgrade_required", "WebSocket"],
    ["GET", "/v1/patterns/%zz", undefined, 400, "invalid_request", "URL"],
    ["PUT", "/v1/patterns/__proto__", {}, 400, "invalid_request", "starts with a letter"],
    ["PUT", "/v1/patterns/p", "", 400, "invalid_json", "empty"],
    ["PUT", "/v1/patterns/p", "{,}", 400, "invalid_json", "column"],
    ["PUT", "/v1/patterns/p?warm=perhaps", {}, 400, "invalid_request", "/warm"],
    ["GET", "/v1/patterns/none/matches", undefined, 404, "pattern_not_found", "none"],
    ["GET", "/v1/patterns/many/deltas?limit=-1", undefined, 400, "invalid_request", "whole number"],
    ["GET", "/v1/patterns/many/deltas?after=earliest&last=1", undefined, 400, "invalid_request", "one of them"],
    ["GET", "/v1/patterns/many/deltas?afterr=1", undefined, 400, "invalid_request", 'Did you mean "after"?'],
    ["POST", "/v1/events?time_unit=s", {}, 400, "invalid_request", 'Did you mean "timeUnit"?'],
    ["POST", "/v1/events", { n: 1 }, 400, "invalid_event", "type"],
    ["POST", "/v1/clock", { ts: 1, pattern: "p" }, 400, "invalid_request", 'Did you mean "patterns"?'],
    ["GET", `/${"x".repeat(17_000)}`, undefined, 431, "headers_too_large", "16 KB"],
  ])("%#: %s", async (method, path, body, status, code, detail) => {
    const reply = await api.request(method, path, body);
    expect(reply.body).toMatchObject({ status, code, title: expect.any(String), errors: expect.any(Array) });
    expect(reply.body.detail).toContain(detail);
    expect([reply.status, reply.headers["content-type"]]).toEqual([status, "application/problem+json; charset=utf-8"]);
  });

  test.each(["image/png", "not a type"])("a body of type %s is 415", async (type) => {
    const reply = await api.request("POST", "/v1/events", "x", { "content-type": type });
    expect(reply).toMatchObject({ status: 415, body: { code: "unsupported_media_type" } });
  });

  test("a cursor of a deleted pattern is 410, with the oldest that is kept", async () => {
    const { cursor } = await api.ok("PUT", "/v1/patterns/again", everyEvent("again"));
    await api.ok("DELETE", "/v1/patterns/again");
    const { cursor: oldest } = await api.ok("PUT", "/v1/patterns/again", everyEvent("again"));
    const reply = await api.request("GET", `/v1/patterns/again/deltas?after=${encodeURIComponent(cursor)}`);
    expect(reply).toMatchObject({ status: 410, body: { code: "cursor_expired", oldest } });
  });
});

test("a WebSocket of a wrong version is told the right ones", async () => {
  const head = ["Host: localhost", "Connection: Upgrade", "Upgrade: websocket", "Sec-WebSocket-Version: 12"];
  const key = `Sec-WebSocket-Key: ${Buffer.alloc(16).toString("base64")}`;
  const { received } = api.raw(["GET /v1/ws HTTP/1.1", ...head, key, "", ""].join("\r\n"));
  await until(() => received().includes("invalid_request"));
  expect(received()).toMatch(/^HTTP\/1.1 400 .*\r\nsec-websocket-version: 13, 8\r\n/is);
});

test("the backend hears of events that were refused for overload before they reached it", async () => {
  const own = await startTestServer({ maxBodyBytes: "1KB", maxFrameBytes: "1KB", maxIncomingBytes: "1KB" });
  onTestFinished(own.stop);
  const noted = vi.spyOn(own.server.backend, "noteRefusedWrite");
  const unfinished = `POST /v1/explain HTTP/1.1\r\nHost: localhost\r\nContent-Length: 3000\r\n\r\n${" ".repeat(2000)}`;
  const { socket } = own.raw(unfinished);
  await until(async () => (await own.metric("thetawatch_incoming_bytes")) === 2000);
  expect((await own.request("POST", "/v1/explain", " ".repeat(100))).status).toBe(503);
  expect((await own.request("POST", "/v1/events", "{")).status).toBe(400);
  expect(noted).not.toHaveBeenCalled();
  expect((await own.request("POST", "/v1/events", numbered("t", 0, 2))).status).toBe(503);
  expect(noted).toHaveBeenCalledOnce();
  socket.destroy();
});
