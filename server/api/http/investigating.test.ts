import { parse } from "csv-parse/sync";
import { beforeAll, expect, test } from "vitest";
import { at, event, sharedProcess } from "../../testing/shared-process.ts";

const { api, client, expectSameAfterKill } = await sharedProcess();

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

test("CSV quotes text that would change if it were read as a number", async () => {
  await client.putPattern("coded", { on: "coded", by: "code" });
  const codes = ["007", "1e5", "12345678901234567890", "42", 1.5];
  await client.publish(codes.map((code, id) => event("coded", id, 1, { code })));
  const rows = parse(await (await client.alertsCsv({ pattern: "coded" })).text(), {
    columns: true,
    cast: (value, { quoting, header }) => (quoting && !header ? `"${value}"` : value),
  });
  expect(rows.map((row) => row["keys.code"])).toEqual(["1.5", "42", '"12345678901234567890"', '"1e5"', '"007"']);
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
  // Any two letters are near `id` or `ts`, and that is no sign of a slip.
  expect(wrongWords(await client.explain({ on: "payment", where: "ip = 1 and to = 2 and tz = 3" }))).toEqual([]);
  const wrong = { on: "paymnt", by: "acount", where: "amout > 5 and geo.contry = 'FR'" };
  const expected = ["acount account", "amout Amount", "geo.contry geo.country", "paymnt payment"];
  expect(wrongWords(await client.explain(wrong))).toEqual(expected);
  expect(wrongWords(await client.putPattern("wrong", wrong))).toEqual(expected);
  await client.publish(event("paymnt", 1, 1, { acount: 1, amout: 1 }));
  expect(wrongWords(await client.getPattern("wrong"))).toEqual([]);
});

test("after kill -9, the same alerts, events and types are found", async () => {
  await expectSameAfterKill(async () => ({
    alerts: await client.alerts({ limit: 2000 }),
    byValue: await client.alerts({ value: "A" }),
    events: await client.events({ field: "account", value: "A" }),
    types: (await client.types()).map(({ type, fields }) => [type, fields]),
  }));
});
