/** Tables, scores, a rule's life and investigating, on one real process. The last test kills it. */
import { parse } from "csv-parse/sync";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { createClient } from "../../client/index.ts";
import { Caller, startOfTest } from "../testing/doors.ts";
import { type ServerProcess, startServerProcess } from "../testing/process.ts";

const keys = [
  { key: "key-of-maria", scopes: ["admin"], name: "maria" },
  { key: "key-without-name", scopes: ["admin"] },
];
const options = { env: { THETAWATCH_KEYS: JSON.stringify(keys) }, args: ["--max-table-bytes", "1MB"] };

let server: ServerProcess;
let api: Caller;
let client: ReturnType<typeof createClient>;

async function start(dataDir?: string) {
  server = await startServerProcess({ ...options, dataDir });
  api = new Caller(server.url, keys[0].key);
  client = createClient({ url: server.url, key: keys[0].key, retryForMs: 0 });
}
beforeAll(() => start());
afterAll(() => server.stop());

const at = (second) => startOfTest + second * 1000;
const event = (type, id, second, fields = {}) => ({ type, id, ts: at(second), ...fields });
const put = (name, pattern, headers) => api.request("PUT", `/v1/patterns/${name}`, pattern, headers);
const scoresOf = async (...events) => (await client.publish(events, { returnScores: true })).scores;
const pointsOf = async (...events) => (await scoresOf(...events)).map(({ score }) => score);
const rowsOf = async (table) => (await client.getTable(table)).rows;
const textPlain = { "content-type": "text/plain" };

describe("tables", () => {
  const limits = [
    { key: "NA", fields: { account: "NA", daily: 5 } },
    { key: "B", fields: { account: "B", daily: 7 } },
  ];
  const bare = ["NA", "a,b"].map((key) => ({ key, fields: {} }));

  test.each([
    ["application/json", "", '[{"account":"NA","daily":5},{"account":"B","daily":7}]', limits],
    ["application/x-ndjson", "?key=account", '{"daily":5,"account":"NA"}\n{"daily":7,"account":"B"}\n', limits],
    ["text/csv", "", "account,daily\nNA,5\nB,7\n", limits],
    ["application/json", "", '["NA","a,b"]', bare],
    ["text/plain", "", "NA\na,b\n", bare],
  ])("are read from %s%s", async (type, query, body, rows) => {
    expect(await api.ok("PUT", `/v1/tables/read${query}`, body, { "content-type": type })).toMatchObject({ size: 2 });
    expect(await rowsOf("read")).toEqual(rows);
  });

  test.each([
    ["a repeated key", "", [7, "7"], 400, "invalid_table"],
    ["a missing key", "?key=k", [{ k: 1 }, { j: 2 }], 400, "invalid_table"],
    ["too many rows", "", Array.from({ length: 50_000 }, (_, n) => n), 413, "tables_too_large"],
  ])("%s is refused, and the old rows stay", async (_, query, rows, status, code) => {
    await client.putTable("stays", ["old"]);
    expect((await api.request("PUT", `/v1/tables/stays${query}`, rows)).body).toMatchObject({ status, code });
    expect(await rowsOf("stays")).toEqual([{ key: "old", fields: {} }]);
  });

  test("one row is added, replaced, shown and removed", async () => {
    expect((await api.request("PUT", "/v1/tables/ranges?key=range", [])).status).toBe(201);
    const path = "/v1/tables/ranges/rows/10.0.0.0%2F8";
    expect(await api.request("PUT", path)).toMatchObject({ status: 201, body: { key: "10.0.0.0/8", fields: {} } });
    expect((await api.request("PUT", path, { why: "office" })).status).toBe(200);
    expect((await client.getRow("ranges", "10.0.0.0/8")).fields).toEqual({ range: "10.0.0.0/8", why: "office" });
    for (const wrong of [[1], { range: "other" }]) expect((await api.request("PUT", path, wrong)).status).toBe(400);
    expect((await api.request("GET", path.replace("%2F", "/"))).body.detail).toContain("%2F");
    await client.deleteRow("ranges", "10.0.0.0/8");
    for (const method of ["GET", "DELETE"]) expect((await api.request(method, path)).body.code).toBe("row_not_found");
    await expect(client.putRow("rangez", 1)).rejects.toThrow('Did you mean "ranges"?');
  });

  test("rows come by page, and are found by a part of their key", async () => {
    await client.putTable("paged", "Ann\nBob\nJoanna\nHannah\n", { plain: true });
    const first = await client.getTable("paged", { search: "ANN", limit: 2 });
    const second = await client.getTable("paged", { search: "ANN", after: first.cursor });
    const pages = [first, second].map(({ size, rows, more }) => [size, rows.map(({ key }) => key), more]);
    expect(pages).toEqual([
      [4, ["Ann", "Joanna"], true],
      [4, ["Hannah"], false],
    ]);
  });

  test("a pattern needs its table, keeps it from being deleted, and sees each change at once", async () => {
    const pattern = { on: "login", where: "ip in @blocked", score: 100 };
    await api.ok("PUT", "/v1/tables/blocker", "1.1.1.1", textPlain);
    for (const { body } of [await put("block", pattern), await api.request("POST", "/v1/explain", pattern)]) {
      expect(body).toMatchObject({ code: "invalid_pattern", errors: [{ path: "/where", column: 7 }] });
      expect(body.detail).toContain('Did you mean "blocker"?');
    }
    await client.putTable("blocked", ["1.1.1.1"]);
    await client.putPattern("block", pattern);
    const login = (id) => event("login", id, id, { ip: "2.2.2.2" });
    expect(await pointsOf(login(1))).toEqual([0]);
    await client.putRow("blocked", "2.2.2.2");
    expect(await pointsOf(login(2))).toEqual([100]);
    expect(await client.count("block")).toBe(1);

    expect(await client.listTables()).toContainEqual(
      expect.objectContaining({ name: "blocked", size: 2, patterns: ["block"] }),
    );
    const refusal = { status: 409, code: "table_in_use", patterns: ["block"] };
    expect((await api.request("DELETE", "/v1/tables/blocked")).body).toMatchObject(refusal);
    await client.deleteTable("blocker");
    await expect(client.getTable("blocker")).rejects.toMatchObject({ status: 404, code: "table_not_found" });
  });

  test("a pattern that is too large is told of tables", async () => {
    const { status, body } = await put("long", { on: "t", where: `ip in (${"'10.0.0.1', ".repeat(30_000)}'')` });
    expect([status, body.detail]).toEqual([413, expect.stringMatching(/maxPatternBytes\)\. Put .* in a table/)]);
  });
});

describe("scores", () => {
  const burst = { on: "pay", history: { hour: { same: "card", for: "1h" } }, where: "count(hour) >= 2" };
  const pay = (id, second, amount, card = "c-1") => event("pay", id, second, { card, amount });

  beforeAll(async () => {
    const select = { card: "card" };
    await client.putPattern("burst", {
      ...burst,
      select,
      score: 70,
      suppress: "1h",
      suppressBy: "card",
      lateness: "1m",
    });
    await client.putPattern("small", { on: "pay", where: "amount < 5", score: "0 - amount", select, lateness: "1d" });
  });

  test("each event has its entry in the order sent, and suppress holds back no reason", async () => {
    const reason = (pattern, score) => ({ pattern, version: 1, score, match: { card: "c-1" } });
    const scores = await scoresOf(pay("p-3", 1003, 2), pay("p-1", 1001, 50), pay("p-2", 1002, 50), pay("p-2", 1002, 1));
    const second = { type: "pay", id: "p-2", score: 70, incomplete: [], reasons: [reason("burst", 70)] };
    expect(scores).toEqual([
      { type: "pay", id: "p-3", score: 68, incomplete: [], reasons: [reason("burst", 70), reason("small", -2)] },
      { type: "pay", id: "p-1", score: 0, incomplete: [], reasons: [] },
      second,
      second,
    ]);
    expect((await client.deltas("burst")).deltas).toHaveLength(1);
  });

  test("a socket gets them too, with a reason whose score is 0", async () => {
    const peer = await api.connect();
    const ack = await peer.ask({
      op: "publish",
      return: "scores",
      events: [pay(2, 1005, 0, "c-2"), pay(1, 1004, 9, "c-3")],
    });
    expect(ack.scores).toMatchObject([
      { id: 2, score: 0, reasons: [{ pattern: "small" }] },
      { id: 1, reasons: [] },
    ]);
    peer.socket.close();
  });

  test("a pattern for which the event was late is named", async () => {
    expect(await scoresOf(pay("old", 0, 50))).toMatchObject([{ score: 0, incomplete: ["burst"] }]);
    expect(await api.metric("thetawatch_incomplete_scores_total")).toBe(1);
  });

  test("a retry gets the first answer, though the first try did not ask and the pattern has changed", async () => {
    await client.publish(pay("p-4", 1006, 50));
    await client.putPattern("burst", { ...burst, score: 1, lateness: "1m" });
    const first = {
      score: 70,
      incomplete: [],
      reasons: [{ pattern: "burst", version: 1, score: 70, match: { card: "c-1" } }],
    };
    expect(await scoresOf(pay("p-4", 1006, 50))).toEqual([{ type: "pay", id: "p-4", ...first }]);
    expect(await client.getEvent("pay", "p-4")).toEqual({ event: pay("p-4", 1006, 50), ...first });
    expect(await client.getEvent("pay", 1)).toEqual({
      event: pay(1, 1004, 9, "c-3"),
      score: 0,
      reasons: [],
      incomplete: [],
    });
    await expect(client.getEvent("pay", "none")).rejects.toMatchObject({ status: 404, code: "event_not_found" });
  });
});

describe("a rule's life", () => {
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
    await new Caller(server.url, keys[1].key).ok("PUT", "/v1/patterns/edited", two);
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
      keys: 1,
      from: at(1),
    });
  });
});

describe("investigating", () => {
  const formula = '=HYPERLINK("x")';
  const wires = [
    event("wire", "w-1", 1, { account: "A", amount: 10 }),
    event("wire", "w-2", 2, { account: 42, amount: 500 }),
    event("wire", "w-3", 3, { account: "A", amount: 200 }),
    event("wire", "w-4", 4, { account: formula, amount: "300" }),
  ];
  const found = async (query) =>
    (await client.alerts(query)).alerts.map(({ pattern, event }) => `${pattern} ${event.id}`);

  beforeAll(async () => {
    const history = { day: { same: "account", for: "1d" } };
    await client.putPattern("total", {
      on: "wire",
      history,
      where: "sum(day.amount) > 100",
      select: { id: "id" },
      tags: ["wires"],
    });
    await client.putPattern("tiny", { on: "wire", where: "amount < 20", tags: ["wires"] });
    await client.publish(wires);
  });

  test("an alert has its event, its values and its keys, and can be found again by its id", async () => {
    const [alert] = (await client.alerts({ value: "w-3" })).alerts;
    expect(alert).toEqual({
      ...{
        id: expect.any(String),
        pattern: "total",
        version: 1,
        shadow: false,
        diff: 1,
        ts: at(3),
        match: { id: "w-3" },
      },
      ...{ event: wires[2], values: { "sum(day.amount)": 210 }, keys: { account: "A" } },
    });
    expect(await client.getAlert(alert.id)).toEqual(alert);
    await expect(client.getAlert("none")).rejects.toMatchObject({ status: 404, code: "alert_not_found" });
  });

  test.each([
    [{ tag: "wires" }, ["total w-4", "total w-3", "total w-2", "tiny w-1"]],
    [{ tag: "none" }, []],
    [{ value: "A" }, ["total w-3", "tiny w-1"]],
    [{ value: "42" }, ["total w-2"]],
    [{ value: "A", pattern: "tiny" }, ["tiny w-1"]],
    [{ tag: "wires", from: at(2), to: "2024-01-01T00:00:04Z" }, ["total w-3", "total w-2"]],
    [{ pattern: "tiny", value: "", to: "2999-01-01" }, ["tiny w-1"]],
  ])("alerts with %j", async (query, expected) => {
    expect(await found(query)).toEqual(expected);
  });

  test.each([
    ["/v1/alerts?pattern=none", "pattern_not_found"],
    ["/v1/alerts?from=soon", "invalid_time"],
    ["/v1/alerts?after=nonsense", "invalid_cursor"],
    ["/v1/events?field=amount&value=1", "not_a_key_field"],
    ["/v1/events?field=account&value=A&after=nonsense", "invalid_cursor"],
  ])("%s is refused with %s, also where CSV is asked for", async (path, code) => {
    for (const accept of ["*/*", "text/csv"])
      expect((await api.request("GET", path, undefined, { accept })).body.code).toBe(code);
  });

  test("CSV has no formula", async () => {
    const rows = parse(await (await client.alertsCsv({ tag: "wires" })).text(), { columns: true });
    expect(rows.map((row) => row["keys.account"])).toEqual([`'${formula}`, "A", "42", ""]);
    expect(rows[1]).toMatchObject({ ts: "2024-01-01T00:00:03Z", pattern: "total", values: '{"sum(day.amount)":210}' });
    expect(JSON.parse(rows[0].event)).toEqual(wires[3]);
  });

  test("pages go back with no gap, CSV has all alerts, and since gives only the new ones", async () => {
    const { newest } = await client.alerts({ limit: 0 });
    const ids = Array.from({ length: 1100 }, (_, n) => n);
    await client.putPattern("many", { on: "many" });
    await client.publish(ids.map((id) => event("many", id, 1)));
    const first = await client.alerts({ since: newest });
    const second = await client.alerts({ since: newest, after: first.cursor });
    expect([first.alerts.length, first.more, second.more]).toEqual([1000, true, false]);
    expect([...first.alerts, ...second.alerts].map((alert) => alert.event.id)).toEqual(ids.toReversed());
    expect(await found({ since: first.newest })).toEqual([]);
    expect(parse(await (await client.alertsCsv({ pattern: "many" })).text(), { columns: true })).toHaveLength(1100);
  });

  test("one account's events come by page, the latest first", async () => {
    const account = { field: "account", value: "A" };
    const first = await client.events({ ...account, limit: 1 });
    expect(first).toMatchObject({ events: [wires[2]], more: true });
    expect(await client.events({ ...account, after: first.cursor })).toMatchObject({ events: [wires[0]], more: false });
    expect((await client.events({ ...account, from: at(1), to: at(3) })).events).toEqual([wires[0]]);
    expect((await client.events({ field: "account", value: "42" })).events).toEqual([wires[1]]);
  });

  test("types are listed with their fields, and a near miss is a warning until such an event comes", async () => {
    await client.publish(event("payment", 1, 1, { account: "A", Amount: 5, geo: { country: "FR" } }));
    const { events, fields } = (await client.types()).find(({ type }) => type === "payment");
    expect(events).toBe(1);
    expect(fields).toEqual(
      expect.arrayContaining([
        { name: "Amount", kinds: ["number"] },
        { name: "geo.country", kinds: ["text"] },
      ]),
    );

    const wrongWords = ({ warnings }) =>
      warnings.flatMap((text) => /^"(.*?)".*Did you mean "(.*)"/.exec(text)?.slice(1).join(" ") ?? []).sort();
    const right = { on: "payment", by: "account", where: "amount > 5 and geo.country = 'FR' and unheard_of = 1" };
    expect(wrongWords(await client.explain(right))).toEqual([]);
    const wrong = { on: "paymnt", by: "acount", where: "amout > 5 and geo.contry = 'FR'" };
    const expected = ["acount account", "amout Amount", "geo.contry geo.country", "paymnt payment"];
    expect(wrongWords(await client.explain(wrong))).toEqual(expected);
    expect(wrongWords(await client.putPattern("wrong", wrong))).toEqual(expected);
    await client.publish(event("paymnt", 1, 1, { acount: 1, amout: 1 }));
    expect(wrongWords(await client.getPattern("wrong"))).toEqual([]);
  });
});

test("after kill -9, all of this is as it was", async () => {
  const retry = event("pay", "p-4", 1006, { card: "c-1", amount: 50 });
  const everything = async () => ({
    tables: (await client.listTables()).map(({ bytes: _, ...table }) => table),
    rows: await rowsOf("blocked"),
    blockedLogins: await client.count("block"),
    scores: await scoresOf(retry, event("pay", "old", 0)),
    event: await client.getEvent("pay", "p-3"),
    patterns: (await client.listSummaries()).map(({ name, version, status, stats }) => [
      name,
      version,
      status,
      stats.totals,
    ]),
    versions: await client.versions("edited"),
    shadow: await client.deltas("tried"),
    alerts: await client.alerts({ limit: 2000 }),
    byValue: await client.alerts({ value: "A" }),
    events: await client.events({ field: "account", value: "A" }),
    types: (await client.types()).map(({ type, fields }) => [type, fields]),
  });
  const before = await everything();
  expect(before.scores.map(({ score, incomplete }) => [score, incomplete])).toEqual([
    [70, []],
    [0, ["burst"]],
  ]);
  await server.stop("SIGKILL");
  await start(server.dataDir);
  expect(await everything()).toEqual(before);
});
