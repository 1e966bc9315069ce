/** A pattern's status, versions and ETag. */
import { expect, test } from "vitest";
import { Caller } from "../../testing/doors.ts";
import { at, event, sharedProcess } from "../../testing/shared-process.ts";

const keys = [
  { key: "key-of-maria", scopes: ["admin"], name: "maria" },
  { key: "key-without-name", scopes: ["admin"] },
];
const { api, client, expectSameAfterKill } = await sharedProcess({
  key: keys[0].key,
  env: { THETAWATCH_KEYS: JSON.stringify(keys) },
});

const put = (name, pattern, headers) => api.request("PUT", `/v1/patterns/${name}`, pattern, headers);
const pointsOf = async (...events) =>
  (await client.publish(events, { returnScores: true })).scores.map(({ score }) => score);

test("in shadow it has deltas, but gives no reason, is not returned, and suppresses nothing", async () => {
  const rule = { on: "tried", by: "k", score: 5, suppress: "1h", select: { id: "id" } };
  await client.putPattern("tried", { ...rule, status: "shadow" });
  expect((await client.publish(event("tried", 1, 1, { k: 1 }), { returnDeltas: true })).deltas).toEqual([]);
  expect(await pointsOf(event("tried", 2, 2, { k: 1 }))).toEqual([0]);
  const { stats } = await client.putPattern("tried", rule);
  expect([stats.matches, stats.totals.matches, stats.lastMatchTs]).toEqual([0, 1, at(1)]);
  expect(await pointsOf(event("tried", 3, 3, { k: 1 }))).toEqual([5]);

  const inShadow = await client.deltas("tried");
  expect(inShadow).toMatchObject({ version: 1, shadow: true, deltas: [{ match: { id: 1 } }] });
  const live = await client.deltas("tried", { after: inShadow.cursor });
  expect([live.shadow, live.deltas]).toEqual([undefined, [{ diff: 1, match: { id: 3 } }]]);
  expect((await client.alerts({ pattern: "tried" })).alerts.map(({ shadow }) => shadow)).toEqual([false, true]);
});

test("paused, it has no deltas and no matches, and resumes warm", async () => {
  const rule = { on: "tick", history: { all: { for: "1h" } }, score: "count(all)" };
  await client.putPattern("ticks", { ...rule, status: "paused" });
  expect(await pointsOf(event("tick", 1, 1), event("tick", 2, 2))).toEqual([0, 0]);
  expect([await client.count("ticks"), (await client.deltas("ticks")).deltas]).toEqual([0, []]);
  await client.putPattern("ticks", rule);
  expect(await pointsOf(event("tick", 3, 3))).toEqual([3]);
});

test("versions say who put what and when, and an old one can be put again", async () => {
  const [one, two] = [{ on: "edit" }, { on: "edit", where: "n > 1" }];
  const began = Date.now();
  await client.putPattern("edited", one);
  await new Caller(api.url, keys[1].key).ok("PUT", "/v1/patterns/edited", two);
  await client.putPattern("edited", two);
  await client.putPattern("edited", (await client.versions("edited"))[1].definition);
  const when = expect.toSatisfy((time) => time >= began && time <= Date.now());
  expect(await client.versions("edited")).toEqual([
    { version: 3, definition: one, at: when, by: "maria" },
    { version: 2, definition: two, at: when, by: null },
    { version: 1, definition: one, at: when, by: "maria" },
  ]);
});

test("the ETag follows the version alone, and of two edits of one version only one is applied", async () => {
  const etag = async () => (await api.request("GET", "/v1/patterns/raced")).headers.etag;
  expect((await put("raced", { on: "race" }, { "if-none-match": "*" })).headers.etag).toBe('"1"');
  await client.publish(event("race", 1, 1));
  expect(await etag()).toBe('"1"');
  const edits = await Promise.all([1, 2].map((score) => put("raced", { on: "race", score }, { "if-match": '"1"' })));
  expect(edits.map(({ status }) => status).sort()).toEqual([200, 412]);
  expect(await etag()).toBe('"2"');
});

test.each([
  ["PUT", "raced", { "if-none-match": "*" }, 2],
  ["PUT", "raced", { "if-none-match": 'W/"2"' }, 2],
  ["PUT", "raced", { "if-match": 'W/"2"' }, 2],
  ["PUT", "raced", { "if-match": "2" }, 2],
  ["PUT", "absent", { "if-match": "*" }, null],
  ["GET", "raced", { "if-match": '"1"' }, 2],
  ["DELETE", "raced", { "if-match": '"1"' }, 2],
])("%s %s with %j gets 412", async (method, name, headers, version) => {
  const { body } = await api.request(
    method,
    `/v1/patterns/${name}`,
    method === "PUT" ? { on: "race" } : undefined,
    headers,
  );
  expect(body).toMatchObject({ status: 412, code: "precondition_failed", version });
});

test("a condition that holds lets the change through", async () => {
  expect((await put("raced", { on: "race" }, { "if-match": '"7", "2"' })).body.version).toBe(3);
  await expect(client.putPattern("raced", { on: "race" }, { ifVersion: null })).rejects.toMatchObject({
    status: 412,
  });
  await client.deletePattern("raced", { ifVersion: 3 });
  await expect(client.deletePattern("raced", { ifVersion: 3 })).rejects.toMatchObject({ status: 404 });
});

test("the summary says what a pattern reads, and has no definition", async () => {
  await client.putTable("blocked", ["2.2.2.2"]);
  await client.putPattern("block", { on: "login", where: "ip in @blocked", score: 100 });
  await client.publish([1, 2].map((n) => event("login", n, n, { ip: `${n}.2.2.2` })));
  const summary = (await client.listSummaries()).find(({ name }) => name === "block");
  expect(summary).toEqual({
    ...{
      name: "block",
      version: 1,
      status: "live",
      tags: [],
      description: null,
      mode: "push",
      score: 100,
      warnings: 0,
    },
    ...{ types: ["login"], fields: ["ip"], keyFields: [], tables: ["blocked"] },
    stats: expect.objectContaining({ events: 2, matches: 1, lastMatchTs: at(2) }),
  });
});

test("a backtest on the kept events compares a draft with the live pattern", async () => {
  const draft = { on: "login", by: "ip" };
  expect(await client.backtestKept(draft, { against: "block" })).toMatchObject({
    events: 2,
    matches: 2,
    keys: 2,
    from: at(1),
  });
});

test("after kill -9, versions, status and totals are as they were", async () => {
  await expectSameAfterKill(async () => ({
    patterns: (await client.listSummaries()).map(({ name, version, status, stats }) => [
      name,
      version,
      status,
      stats.totals,
    ]),
    versions: await client.versions("edited"),
    shadow: await client.deltas("tried"),
  }));
});
