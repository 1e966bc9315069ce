import { describe, expect, test, vi } from "vitest";
import { createClient, ThetawatchError } from "./index.ts";
import { acceptAll, answerWith, fakeServer, hangUp, refuse } from "./testing/fake-server.ts";

const counted = answerWith({ count: 7 });

describe("a request", () => {
  test("goes under the url's path, escaped, with the key in a header", async () => {
    const server = await fakeServer(answerWith({ retracted: 1, late: 0 }));
    await createClient({ url: `${server.url}/fraud`, key: "k1" }).retract("card/payment", "a?b#c é");
    expect(server.requests).toMatchObject([
      {
        method: "DELETE",
        url: "/fraud/v1/events/card%2Fpayment/a%3Fb%23c%20%C3%A9",
        headers: { authorization: "Bearer k1" },
      },
    ]);
  });

  test.each(["", ".", ".."])("is not sent for the id %j, which would change the route", async (id) => {
    const server = await fakeServer(counted);
    await expect(createClient(server).retract("payment", id)).rejects.toThrow(TypeError);
    expect(server.requests).toEqual([]);
  });

  test.each(["localhost:8080", "ws://localhost", "http://me:secret@localhost"])("cannot go to %s", (url) => {
    expect(() => createClient({ url })).toThrow("must look like http://127.0.0.1:8080");
  });

  test("takes a key with the line end that a file gave it, and never repeats a bad one", async () => {
    const server = await fakeServer(counted);
    await createClient({ url: server.url, key: "k1\n" }).count("p");
    expect(server.requests[0].headers.authorization).toBe("Bearer k1");
    expect(() => createClient({ key: "sec\nret" })).toThrow(/^The key must be printable ASCII$/);
  });

  test("that is refused throws the server's problem, and is not repeated", async () => {
    const server = await fakeServer(refuse(404, "pattern_not_found"));
    const error = await createClient(server)
      .count("p")
      .catch((thrown) => thrown);
    expect(error).toBeInstanceOf(ThetawatchError);
    expect(error).toMatchObject({ status: 404, code: "pattern_not_found", message: "Refused: pattern_not_found" });
    expect(server.requests).toHaveLength(1);
  });

  test.each([200, 404])("to some other web server, which answers %i, says so", async (status) => {
    const server = await fakeServer((response) => response.writeHead(status).end("<html>"));
    await expect(createClient(server).count("p")).rejects.toMatchObject({ status, code: "unexpected_response" });
  });
});

describe("retries", () => {
  test.each([
    ["a lost connection", hangUp],
    ["half a reply", (response) => response.writeHead(200).write('{"cou', () => response.destroy())],
    ["a proxy's 502", (response) => response.writeHead(502).end("Bad gateway")],
    ["429", refuse(429, "too_many_requests")],
    ["503", refuse(503, "not_ready")],
  ])("get past %s", async (_, fault) => {
    const server = await fakeServer(fault, counted);
    expect(await createClient(server).count("p")).toBe(7);
  });

  test("get past a server that never answers", async () => {
    const server = await fakeServer(() => {}, counted);
    expect(await createClient({ url: server.url, timeoutMs: 300 }).count("p")).toBe(7);
  });

  test("wait as long as Retry-After asks, and stop at the caller's signal", async () => {
    const server = await fakeServer(refuse(503, "too_much_pending", { "retry-after": "20" }));
    const stop = new AbortController();
    const onRetry = vi.fn(() => stop.abort(new Error("enough")));
    await expect(createClient({ url: server.url, onRetry }).count("p", stop)).rejects.toThrow("enough");
    expect(onRetry.mock.calls[0][1]).toBeGreaterThanOrEqual(20_000);
    expect(server.requests).toHaveLength(1);
  });

  test("end after retryForMs with the last cause", async () => {
    const server = await fakeServer(counted);
    await server.close();
    await expect(createClient({ url: server.url, retryForMs: 200 }).count("p")).rejects.toMatchObject({
      status: 0,
      code: "unreachable",
      message: expect.stringContaining("ECONNREFUSED"),
    });
  });

  test("send the very same events, with ids made before the first attempt", async () => {
    const server = await fakeServer(hangUp, acceptAll);
    const events = [{ type: "a" }, { type: "a", id: null }, { type: "a", id: 0 }, { type: "a", ID: "mine" }];
    await createClient(server).publish(events);
    const [first, second] = server.requests.map(({ body }) => JSON.parse(body));
    expect(second).toEqual(first);
    expect(first.map(({ id }) => id)).toEqual([expect.any(String), expect.any(String), 0, undefined]);
    expect(first[0].id).not.toBe(first[1].id);
    expect(events[0]).toEqual({ type: "a" });
  });

  describe.each([
    ["a file", (client) => client.upload('[{"type":"a"}]')],
    ["an event without the named id field", (client) => client.publish({ type: "a" }, { id: "ref" })],
  ])("of %s, which would count twice,", (_, send) => {
    test.each([
      ["no answer", hangUp],
      ["a proxy's 504", (response) => response.writeHead(504).end()],
      ["a proxy's 503", (response) => response.writeHead(503).end()],
      ["a cluster's doubt", refuse(503, "outcome_unknown")],
    ])("do not follow %s", async (_, fault) => {
      const server = await fakeServer(fault, acceptAll);
      await expect(send(createClient(server))).rejects.toThrow(ThetawatchError);
      expect(server.requests).toHaveLength(1);
    });

    test("do follow a refusal for overload", async () => {
      const server = await fakeServer(refuse(503, "too_much_pending"), acceptAll);
      expect(await send(createClient(server))).toMatchObject({ accepted: 1 });
    });
  });

  test("take a missing pattern for deleted only if an earlier attempt may have deleted it", async () => {
    const client = createClient(await fakeServer(hangUp, refuse(404, "pattern_not_found")));
    await expect(client.deletePattern("p")).resolves.toBeUndefined();
    await expect(client.deletePattern("p")).rejects.toMatchObject({ code: "pattern_not_found" });
  });
});

describe("allMatches", () => {
  const bytes = Buffer.from('{"count":1,"match":{"n":"é"}}\n{"count":2,"match":{}}\n');

  test("joins lines and characters that arrive in pieces", async () => {
    const cut = bytes.indexOf("é") + 1;
    const server = await fakeServer((response) =>
      response.write(bytes.subarray(0, cut), () => setTimeout(() => response.end(bytes.subarray(cut)), 20)),
    );
    const rows = [];
    for await (const row of createClient(server).allMatches("p")) rows.push(row);
    expect(rows).toEqual([
      { count: 1, match: { n: "é" } },
      { count: 2, match: {} },
    ]);
  });

  test("throws if the stream breaks, so that a part is not taken for the whole", async () => {
    let cut: () => void;
    const server = await fakeServer((response) => {
      response.write(bytes);
      cut = () => response.destroy();
    });
    const read = async () => {
      for await (const _ of createClient(server).allMatches("p")) cut();
    };
    await expect(read()).rejects.toMatchObject({ code: "unreachable" });
  });
});
