import { expect, test } from "vitest";
import { event, sharedProcess } from "../../testing/shared-process.ts";

const { api, client, expectSameAfterKill } = await sharedProcess({ args: ["--max-table-bytes", "1MB"] });

const put = (name, pattern, headers) => api.request("PUT", `/v1/patterns/${name}`, pattern, headers);
const pointsOf = async (...events) =>
  (await client.publish(events, { returnScores: true })).scores.map(({ score }) => score);
const rowsOf = async (table) => (await client.getTable(table)).rows;
const textPlain = { "content-type": "text/plain" };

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

test("a pattern that compares addresses with a table's ranges as text is told of in_network", async () => {
  const warningsOf = async (where) => (await client.explain({ on: "visit", where })).warnings;
  await client.putTable("offices", ["10.0.0.1", "2001:db8::1", "a/b"]);
  expect((await client.putPattern("office", { on: "visit", where: "ip in @offices" })).warnings).toEqual([]);
  for (const range of ["10.1.0.0/16", "2001:db8::/32"]) {
    await client.putRow("offices", range);
    const warning = expect.stringMatching(`"${range}".*in_network\\(ip, @offices\\)`);
    expect((await client.getPattern("office")).warnings).toEqual([warning]);
    expect(await warningsOf("ip not in @offices")).toEqual([warning]);
    expect(await warningsOf("net in @offices or in_network(ip, @offices)")).toEqual([]);
    await client.deleteRow("offices", range);
    expect((await client.getPattern("office")).warnings).toEqual([]);
  }
});

test("a pattern that is too large is told of tables", async () => {
  const { status, body } = await put("long", { on: "t", where: `ip in (${"'10.0.0.1', ".repeat(30_000)}'')` });
  expect([status, body.detail]).toEqual([413, expect.stringMatching(/maxPatternBytes\)\. Put .* in a table/)]);
});

test("after kill -9, the rows are as they were, and each event sees those that it saw", async () => {
  await expectSameAfterKill(async () => ({
    tables: (await client.listTables()).map(({ bytes: _, ...table }) => table),
    rows: await rowsOf("blocked"),
    blockedLogins: await client.count("block"),
  }));
});
