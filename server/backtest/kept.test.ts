/** Backtests that need a server: on its kept events, against its patterns and with its tables. */
import { afterAll, beforeAll, expect, test } from "vitest";
import { startTestServer, type TestServer } from "../testing/doors.ts";
import { backtestResultSchema } from "./index.ts";

const start = Date.UTC(2024, 2, 1);
const minute = 60_000;
const rule = (where, select = { id: "id" }) => ({
  on: "payment",
  history: { day: { same: "account", for: "1d" } },
  where,
  select,
});
const payments = [
  ["A", 50, 0],
  ["A", 150, 0],
  ["B", 250, "yes"],
  ["B", 600, true],
  ["C", 700, false],
  ["D", 20, 1],
  ["E", 900, true],
].map(([account, amount, fraud], id) => ({ type: "payment", id, ts: start + id * minute, account, amount, fraud }));

let api: TestServer;
beforeAll(async () => {
  api = await startTestServer();
  await api.ok("PUT", "/v1/patterns/live", rule("amount > 500 and count(day) > 0", { paid: "amount" }));
  await api.ok("POST", "/v1/events", payments);
  await api.ok("DELETE", "/v1/events/payment/6");
});
afterAll(() => api.stop());

const tryKept = async (pattern, query = "") =>
  backtestResultSchema.parse(await api.ok("POST", `/v1/backtest?source=kept&${query}`, pattern));

test("says what a draft gains and loses, and how well each finds the labelled events", async () => {
  const before = await api.ok("GET", "/v1/patterns/live");
  expect(
    await tryKept(rule("amount between 100 and 650 and count(day) > 0"), "against=live&label=fraud"),
  ).toMatchObject({
    events: 6,
    matches: 3,
    keys: 2,
    kept: [{ type: "payment", events: 6, from: start }],
    label: { flagged: 3, positives: 3, truePositives: 2, precision: 2 / 3, recall: 2 / 3 },
    against: {
      pattern: "live",
      version: 1,
      matches: 2,
      keys: 2,
      label: { precision: 1 / 2, recall: 1 / 3 },
      gained: 2,
      lost: 1,
      gainedRows: [1, 2].map((id) => ({ ts: start + id * minute, diff: 1, match: { id } })),
      lostRows: [{ match: { paid: 700 } }],
    },
    warnings: [expect.stringContaining("reach back only to 2024-03-01T00:00")],
  });
  expect(await api.ok("GET", "/v1/patterns/live")).toEqual(before);
});

test("the limit cuts the rows of a comparison, but not its counts", async () => {
  const { against } = await tryKept(rule("count(day) > 0"), "against=live&limit=1");
  expect(against).toMatchObject({ gained: 4, lost: 0, gainedRows: [{ match: { id: 0 } }] });
});

test("reads a table as it is now", async () => {
  await api.ok("PUT", "/v1/tables/blocked", ["A"]);
  await api.ok("PUT", "/v1/tables/blocked/rows/C");
  const { rows, keys, warnings } = await tryKept({ on: "payment", where: "account in @blocked" });
  expect([rows.map(({ match }) => match.event.id), keys, warnings]).toEqual([[0, 1, 4], null, []]);
});

test("a match that a straggler withdraws counts nowhere, and events come in their order of arrival", async () => {
  const twice = (where) => ({
    on: "login",
    history: { hour: { same: "user", for: "1h" } },
    where,
    select: { id: "id" },
  });
  await api.ok("PUT", "/v1/patterns/logins", twice("count(hour) > 9"));
  for (const [id, at] of [
    ["b", 5],
    ["a", 1],
  ]) {
    await api.ok("POST", "/v1/events", { type: "login", id, ts: start + at * minute, user: "U", bad: id === "b" });
  }
  expect(await tryKept(twice("count(hour) = 1"), "against=logins&label=bad")).toMatchObject({
    matches: 1,
    rows: { length: 3 },
    keys: 1,
    label: { flagged: 1, positives: 1, truePositives: 0 },
    against: { gained: 1, lost: 0, gainedRows: [{ match: { id: "a" } }] },
  });
});

test("many kept events give the matches that the live rule gave", async () => {
  const pair = {
    sequence: ["a", "b"].map((as) => ({ as, type: "tick", where: "n % 7 = 0" })),
    by: "key",
    within: "30d",
  };
  await api.ok("PUT", "/v1/patterns/pair", pair);
  await api.ok(
    "POST",
    "/v1/events",
    Array.from({ length: 3000 }, (_, n) => ({ type: "tick", ts: start + n, n, key: n % 200 })),
  );
  const { deltas } = await api.ok("GET", "/v1/patterns/pair/deltas");
  expect(deltas.length).toBeGreaterThan(200);
  expect((await tryKept(pair)).rows).toMatchObject(deltas);
});

test("warns of a type that is not kept, and of a label that no event has", async () => {
  expect((await tryKept({ on: "refund" })).warnings).toEqual([expect.stringContaining('keeps no "refund" event')]);
  expect((await tryKept({ on: "payment" }, "label=frauds")).warnings).toContainEqual(
    expect.stringContaining('Did you mean "fraud"'),
  );
});

test.each([
  ["against=nobody", { on: "payment" }, 404],
  ["", { on: "payment", where: "ip in @nowhere" }, 400],
  ["", undefined, 400],
  ['pattern={"on":"payment"}', payments, 400],
])("%j with %j is refused", async (query, body, status) => {
  expect((await api.request("POST", `/v1/backtest?source=kept&${query}`, body)).status).toBe(status);
});
