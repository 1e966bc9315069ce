/** Each fixture is made up, after a real export that was once misread or refused. */
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { eventOptionsSchema } from "./index.ts";
import { readBody, readPieces } from "./testing/read.ts";

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const at = (...times) => times.map((time) => ({ ts: Date.parse(`${time}Z`) }));
const each = (field, ...values) => values.map((value) => ({ [field]: value }));
const read = (file, options = {}) => readBody(file, { type: "x", ...options });

test.each([
  [
    "date-in-parts.csv",
    { time: "Year,Month,Day,Time" },
    at("2019-03-04T09:10", "2019-08-20T09:30", "2020-01-15T08:00"),
  ],
  [
    "date-in-parts.csv",
    { time: "Day,Month,Year" },
    at("2019-03-04T00:00", "2019-08-20T00:00", "2020-01-15T00:00"),
    /"Time"/,
  ],
  ["date-and-time.csv", { time: "Transaction Date" }, each("Amount", 900, 2, 1), /midnight.*"Transaction Time"/],
  [
    "date-and-time.csv",
    { time: "Transaction Date,Transaction Time" },
    at("2024-03-14T09:00", "2024-03-14T09:05", "2024-03-14T09:20"),
  ],
  ["zone-column.csv", {}, each("Gross", 12, 5, 900), /UTC.*"Date,Time,Time Zone"/],
  ["zone-column.csv", { time: "Date,Time,Time Zone" }, at("2024-01-20T16:00", "2024-03-15T05:30", "2024-03-15T05:45")],
  ["blank-date.csv", { time: "date" }, each("amount", 6.5, 40), /^line 3: .*skipped/],
  ["bracketed-codes.csv", {}, each("EventID", 4625, 4672, 4624), /"Category".*brackets/],
  ["signed-amounts.csv", {}, each("amount", -310, 42.5, -1250)],
  ["wrapped.json", {}, [{ type: "x" }], /"Records".*--records/],
  [
    "wrapped.json",
    { records: "Records", time: "eventTime" },
    at("2024-03-14T09:00", "2024-03-14T09:01", "2024-03-14T09:02"),
  ],
  ["no-header.csv", { columns: "a,b,c,ts" }, each("c", null, null, "k3j2")],
  ["no-header-semicolons.csv", { columns: "time,b,c,d" }, each("c", -3.2, -12.5, -60)],
  [
    "unnamed-last-column.csv",
    { time: "Date and Time" },
    each("column_6", "Bad password.", "Bad password.", "Logged on."),
    /column_6/,
  ],
  ["unnamed-last-column.csv", { columns: "a,ts,c,d,e,f", headerLine: 1 }, each("d", 4625, 4625, 4624)],
  ["tabs-in-quotes.csv", { time: "Date and Time" }, each("Event ID", 4625, 4625, 4625), /column_6/],
  ["zeek.log", {}, [{ ts: 1_710_406_800_250, "id.orig_h": "10.0.0.1" }, { uid: "Ca2" }]],
])("%s with %o", async (name, options, events, warning = undefined) => {
  const expected = { events, warnings: warning ? [expect.stringMatching(warning)] : [] };
  expect(await read(fixture(name), options)).toMatchObject(expected);
  expect(await readPieces(fixture(name), 5, { type: "x", ...options })).toMatchObject(expected);
});

test.each([
  ["date-in-parts.csv", {}, /no date.*--time "Year,Month,Day,Time"/],
  ["date-in-parts.csv", { timeFormat: "HH:mm" }, /no date/],
  ["wrapped.json", { time: "eventTime" }, /--records/],
  ["wrapped.json", { records: "items" }, /no array at "items".*"Records"/],
  ["no-header.csv", {}, /--columns/],
  ["no-header-semicolons.csv", {}, /--columns/],
])("%s with %o is refused", (name, options, message) => expect(read(fixture(name), options)).rejects.toThrow(message));

describe("a time", () => {
  const ts = Date.UTC(2024, 2, 14, 9, 5);

  test.each([
    [{ "@timestamp": "2024-03-14T09:05:00Z" }, {}, ts],
    [{ "@timestamp": ts + 1, time: ts }, {}, ts],
    [{ "meta.at": ts }, { time: "meta.at" }, ts],
    [{ "meta.at": ts + 1, meta: { at: ts } }, { time: "meta.at" }, ts],
    [{ "a.b": { c: ts } }, { time: "a.b.c" }, ts],
    [{ "date, UTC": ts }, { time: "date, UTC" }, ts],
    [{ yr: 24, mon: "Mar", day: 14, h: 9, min: 5 }, { time: "yr,mon,day,h,min" }, ts],
    [{ d: "2024-03-14 00:00:00", t: "10:05", z: "+01:00" }, { time: "d,t,z" }, ts],
    [{ d: 20240314, t: "0905" }, { time: "d,t", timeFormat: "yyyyMMdd HHmm" }, ts],
    [{ ts: "20240314T090500.123456Z" }, {}, ts + 123.456],
    [{ ts: "14.03.2024 09:05:00.123456" }, { timeFormat: "dd.MM.yyyy HH:mm:ss.SSSSSS" }, ts + 123.456],
    [{ ts: "14.03.2024 09:05:00.202001" }, { timeFormat: "dd.MM.yyyy HH:mm:ss.SSSSSS" }, ts + 202.001],
    [{ ts: "14.03.2024 09:05:00.202" }, { timeFormat: "dd.MM.yyyy HH:mm:ss.SSS" }, ts + 202],
    [{ ts: "2024-03-14 10:05" }, { timeZone: "CET" }, ts],
    [{ ts: "2024-03-14 02:05" }, { timeZone: "PDT" }, ts],
  ])("%j with %j", async (event, options, expected) => {
    expect(await read(JSON.stringify(event), options)).toMatchObject({ events: [{ ts: expected }], warnings: [] });
  });

  test.each(["BST", "AST", "ist"])("is not read in %s, which has several meanings", (timeZone) => {
    expect(eventOptionsSchema.safeParse({ timeZone }).error.message).toContain("single meaning");
  });

  test("with no year gives a warning", async () => {
    const limits = { maxFutureMs: Number.POSITIVE_INFINITY };
    const { warnings } = await readBody('{"type":"a","ts":"Jan 1"}', { timeFormat: "MMM d" }, {}, limits);
    expect(warnings).toEqual([expect.stringContaining("no year")]);
  });

  test("of day is refused beside a date that is null", async () => {
    await expect(read('{"date":null,"time":"10:15"}')).rejects.toThrow("no date");
  });
});

test("a no-break space is a space, in a name and in a cell", async () => {
  const { events } = await read("ts,full\u00a0name\n2024-03-14,Ann\u00a0Lee\n2024-03-14,Ann\u202fLee\n");
  expect(events).toMatchObject(each("full name", "Ann Lee", "Ann Lee"));
});

test("decimals without quotes are not taken for a column without a name", async () => {
  await expect(read("ts,amount\n2024-03-14,12,50\n2024-03-15,7,25\n")).rejects.toThrow("quotes");
});

test("a web server's log is named by its #Fields, and a change of them is refused", async () => {
  const log =
    '#Version: 1.0\n#Fields: date time agent\n2024-03-14 09:05:00 "x\n#Fields: date time agent\n2024-03-14 09:06:00 -\n';
  expect(await read(log)).toMatchObject({ events: each("agent", '"x', null), warnings: [] });
  await expect(read(`${log}#Fields: date time ip\n`)).rejects.toThrow("line 6: The log has other fields");
});

describe("wrapped records", () => {
  const page = (...ids) =>
    JSON.stringify({ note: '"hits":[{', hits: { of: [[1]], hits: ids.map((id) => ({ id, ts: 1e12, s: "]" })) } });

  test("come from each page, at any depth and of any size", async () => {
    const ids = Array.from({ length: 40_000 }, (_, id) => id);
    const { events } = await read(`${page(...ids)}\n${page()}\n[${page(-1)}]`, { records: "hits.hits" });
    expect(events.map(({ id }) => id)).toEqual([...ids, -1]);
    await expect(read(page(...ids))).rejects.toThrow("--records");
  });

  test("have their place in a refusal, and must be whole", async () => {
    await expect(read(page(1, [2]), { records: "hits.hits" })).rejects.toMatchObject({
      errors: [{ path: "/hits/hits/1/id" }],
    });
    await expect(read(page(1).slice(0, -1), { records: "hits.hits" })).rejects.toThrow("cut short");
  });
});
