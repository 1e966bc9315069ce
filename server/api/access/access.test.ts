import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { loadConfig } from "../../../config/index.ts";
import { scopes } from "../../../config/kinds.ts";
import { Caller, everyEvent, numbered, startTestServer, type TestServer } from "../../testing/doors.ts";
import { type ServerProcess, startServerProcess } from "../../testing/process.ts";
import { routes } from "../http/routes.ts";
import { ApiKeys } from "./api-keys.ts";

const keyOf = (scope) => `secret-for-${scope}`;

describe("with keys, on the real process", () => {
  let server: ServerProcess;
  const as = (scope) => new Caller(server.url, scope && keyOf(scope));

  beforeAll(async () => {
    server = await startServerProcess({
      nodeArgs: ["--max-old-space-size=512"],
      args: ["--auth-timeout", "2s", "--log-level", "trace", "--allowed-origins", "https://app.example"],
      env: {
        THETAWATCH_API_KEY: keyOf("everything"),
        THETAWATCH_KEYS: JSON.stringify(scopes.map((scope) => ({ key: keyOf(scope), scopes: [scope] }))),
      },
    });
    await as("admin").ok("PUT", "/v1/patterns/p", everyEvent("t"));
  });
  afterAll(() => server.stop());

  test("only the probes, the description and the console are open", async () => {
    const open = routes.filter(({ scope }) => !scope).map(({ path }) => path);
    expect(open).toEqual(["/v1/ws", "/healthz", "/readyz", "/openapi.json"]);
    for (const path of open.slice(1)) expect((await as().request("GET", path)).status).toBe(200);
  });

  test.each(routes.filter(({ scope }) => scope))("$method $path needs $scope", async ({ method, path, scope }) => {
    const call = (caller, query = "") => caller.request(method, path.replace(/\{\w+\}/g, "other") + query);
    for (const refused of [await call(as()), await call(as("nobody")), await call(as(), `?key=${keyOf("admin")}`)]) {
      expect(refused).toMatchObject({
        status: 401,
        headers: { "www-authenticate": "Bearer" },
        body: { code: "unauthorized" },
      });
    }
    for (const held of [...scopes, "everything"]) {
      const { status } = await call(as(held));
      if ([scope, "admin", "everything"].flat().includes(held)) expect([200, 201, 204, 400, 404]).toContain(status);
      else expect(status).toBe(403);
    }
  });

  test("a path spelled another way needs its key too", async () => {
    for (const path of ["/%761/patterns", "/v1/patterns/", "http://localhost/v1/patterns"]) {
      expect((await as().request("GET", path)).status).toBe(401);
    }
    expect((await as().request("HEAD", "/v1/patterns")).status).toBe(401);
  });

  test.each(["deltas", "scores"])("a key that may only publish cannot read %s from its reply", async (wanted) => {
    const events = numbered("t", 0, 1);
    expect((await as("publish").request("POST", `/v1/events?return=${wanted}`, events)).status).toBe(403);
    const peer = await as("publish").connect();
    expect(await peer.ask({ op: "publish", events, return: wanted })).toMatchObject({ status: 403 });
    expect(await as("subscribe").ok("GET", "/v1/patterns/p/count")).toEqual({ count: 0 });
  });

  test.each([
    [{ op: "subscribe", pattern: "p" }, "subscribe"],
    [{ op: "subscribe", pattern: "*" }, "subscribe"],
    [{ op: "publish", events: [] }, "publish"],
    [{ op: "retract", type: "t", id: 1 }, "publish"],
  ])("the message %j needs %s", async (message, scope) => {
    const peer = await as().connect();
    expect(await peer.ask(message)).toMatchObject({ op: "error", code: "unauthorized" });
    for (const held of scopes) {
      const { code } = await (await as(held).connect()).ask(message);
      expect(code).toBe([scope, "admin"].includes(held) ? undefined : "forbidden");
    }
  });

  test("a browser sends its key first, and only then is the URL's subscription made", async () => {
    const peer = await as().connect("?pattern=p");
    peer.socket.send(JSON.stringify({ op: "auth", key: keyOf("nobody") }));
    peer.socket.send(JSON.stringify({ op: "auth", key: keyOf("subscribe") }));
    await peer.first("subscribed");
    expect(peer.frames).toMatchObject([{ code: "unauthorized" }, { op: "authenticated" }, { op: "subscribed" }]);
  });

  test("a large message may follow the key at once", async () => {
    const peer = await as().connect();
    peer.socket.send(JSON.stringify({ op: "auth", key: keyOf("publish") }));
    expect(await peer.ask({ op: "publish", events: numbered("unread", 0, 20_000) })).toMatchObject({
      accepted: 20_000,
    });
  });

  test("a socket with no key is closed: after authTimeout, or as soon as it sends much", async () => {
    await expect(as("nobody").connect()).rejects.toMatchObject({ status: 401 });
    const [silent, loud] = [await as().connect(`?pattern=p&key=${keyOf("admin")}`), await as().connect()];
    loud.socket.send(Buffer.alloc(2 ** 20), { fin: false });
    expect(await loud.first("error")).toMatchObject({ code: "unauthorized" });
    expect(await silent.closed).toBe(1008);
    expect(silent.frames).toMatchObject([{ code: "unauthorized" }]);
  });

  test("an allowed origin passes its preflight without a key, and can read refusals", async () => {
    const origin = "https://app.example";
    const asking = {
      origin,
      "access-control-request-method": "PUT",
      "access-control-request-headers": "authorization",
    };
    expect(await as().request("OPTIONS", "/v1/patterns/p", undefined, asking)).toMatchObject({
      status: 204,
      headers: { "access-control-allow-origin": origin, "access-control-allow-headers": "authorization" },
    });
    const refused = await as().request("GET", "/v1/patterns", undefined, { origin });
    expect(refused).toMatchObject({ status: 401, headers: { "access-control-allow-origin": origin } });
    await as("admin").connect("", { origin });
    await expect(as("admin").connect("", { origin: "https://other.example" })).rejects.toMatchObject({ status: 403 });
  });

  test("any Host is served to a caller with a key", async () => {
    expect((await as("admin").request("GET", "/v1/patterns", undefined, { host: "alerts.example" })).status).toBe(200);
  });

  test("no key was logged", () => {
    expect(server.output()).toContain("listening");
    expect(server.output()).not.toContain("secret-for");
  });
});

describe("with no key, on loopback", () => {
  let api: TestServer;
  beforeAll(async () => {
    api = await startTestServer({ allowedHosts: "Proxy.example" });
  });
  afterAll(() => api.stop());

  test.each([
    [{ host: "localhost:1" }, undefined],
    [{ host: "[::1]:1" }, undefined],
    [{ host: "proxy.example" }, undefined],
    [{ host: "proxy.example:443", origin: "https://proxy.example" }, undefined],
    [{ host: "localhost:1", origin: "http://localhost:1" }, undefined],
    [{ host: "rebound.example", origin: "http://rebound.example" }, "host_not_allowed"],
    [{ host: "127.0.0.1.rebound.example" }, "host_not_allowed"],
    [{ host: "localhost:1", origin: "http://localhost:2" }, "origin_not_allowed"],
    [{ origin: "https://other.example" }, "origin_not_allowed"],
    [{ origin: "null" }, "origin_not_allowed"],
  ])("%j gives %s, over HTTP and WebSocket", async (headers, code) => {
    const reply = await api.request("POST", "/v1/events", [], headers);
    expect([reply.status, reply.body.code]).toEqual([code ? 403 : 200, code]);
    const handshake = await api.connect("", { headers }).catch((refusal) => refusal);
    expect(handshake.body?.code).toBe(code);
  });
});

test("beyond loopback with no key set, one is made, kept and required", async () => {
  const kept = new Map();
  const store = { recall: async (name) => kept.get(name), remember: async (name, value) => kept.set(name, value) };
  const keysOn = async (settings) => {
    const apiKeys = new ApiKeys(loadConfig(settings, {}));
    await apiKeys.start(store);
    return apiKeys;
  };
  for (const host of ["127.0.0.1", "127.9.9.9", "::1", "localhost"])
    expect((await keysOn({ host })).required).toBe(false);
  const { madeKey } = await keysOn({ host: "0.0.0.0" });
  expect(madeKey).toMatch(/^tw_[\da-f]{48}$/);
  for (const host of ["::", "192.0.2.1", "alerts.example"]) {
    const apiKeys = await keysOn({ host });
    expect(apiKeys.grantOf(madeKey).scopes).toEqual(["admin"]);
    expect(() => apiKeys.grantOfHeader(undefined)).toThrow("Send a key");
  }
  const chosen = await keysOn({ host: "0.0.0.0", apiKey: "chosen" });
  expect(() => chosen.grantOf(madeKey)).toThrow("not one of");
});
