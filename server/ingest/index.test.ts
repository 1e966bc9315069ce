import { brotliCompressSync, deflateSync, gzipSync } from "node:zlib";
import { describe, expect, test } from "vitest";
import { defaultIngestLimits, eventOptionsSchema, inOrderSent, readTime } from "./index.ts";
import { now, readBody } from "./testing/read.ts";

const json = { contentType: "application/json" };
const ndjson = { contentType: "application/x-ndjson" };
const ts = Date.UTC(2024, 2, 1, 10, 15);
const one = async (event, options = {}) => (await readBody(JSON.stringify(event), options, json)).events[0];
const timeOf = (value, options = {}) => readTime(value, eventOptionsSchema.parse(options), defaultIngestLimits, now);

describe("type, time and id", () => {
  test("are found in any letter case, and set beside the fields as sent", async () => {
    const sent = { TYPE: "a", Id: 7, Time: "2024-03-01T10:15:00Z", geo: { city: "Oslo" } };
    expect(await one(sent)).toEqual({ ...sent, type: "a", id: 7, ts });
  });

  test("ts comes before timestamp, and timestamp before time", async () => {
    expect((await one({ type: "a", time: ts + 2, timestamp: ts + 1, TS: ts })).ts).toBe(ts);
    expect((await one({ type: "a", time: ts + 2, timestamp: ts + 1, ts: null })).ts).toBe(ts + 1);
  });

  test("an option keeps the field that it displaces", async () => {
    const event = await one(
      { type: "debit", id: 1, ref: "r", meta: { at: ts } },
      { type: "a", id: "ref", time: "meta.at" },
    );
    expect(event).toMatchObject({ type: "a", _type: "debit", id: "r", _id: 1, ts });
  });

  test("the type can come from another field", async () => {
    const options = { typeField: "event.name" };
    const sent = { type: "debit", event: { name: "login" }, ts };
    expect(await one(sent, options)).toMatchObject({ type: "login", _type: "debit" });
    await expect(one({ type: "a", ts }, options)).rejects.toThrow(/no field "event.name".*--type-field/);
    await expect(one(sent, { ...options, type: "a" })).rejects.toThrow("not both");
  });

  test("an event without a time has that of its arrival, with one warning for all", async () => {
    const { events, warnings } = await readBody('[{"type":"a","when":1},{"type":"a"}]', {}, json);
    expect(events.map((event) => event.ts)).toEqual([now, now]);
    expect(warnings).toEqual([expect.stringMatching(/^\/0: .*time of arrival.*"when".*1 more/)]);
  });

  test.each([
    ['[{"type":"a"},5]', "/1"],
    ['[{"type":"a"},{"type":{}}]', "/1/type"],
    ['{"type":"a","id":[1]}', "/id"],
  ])("%s is refused at %s", async (body, path) => {
    await expect(readBody(body, {}, json)).rejects.toMatchObject({ code: "invalid_event", errors: [{ path }] });
  });

  test("events come in time order, ties as sent, however many", async () => {
    const sent = Array.from({ length: 40_000 }, (_, id) => ({ type: "a", id, ts: ts + ((id * 7919) % 100) }));
    const { events, positions } = await readBody(JSON.stringify(sent), {}, json);
    expect(inOrderSent(events, positions).map(({ id }) => id)).toEqual(sent.map(({ id }) => id));
    expect(events.map(({ id }) => id)).toEqual(sent.sort((a, b) => a.ts - b.ts).map(({ id }) => id));
  });
});

describe("times", () => {
  test.each([
    [1e9, 1e12],
    [1e11, 1e11],
    [1e14, 1e11],
    [1e17, 1e11],
    [999_999_999, 999_999_999],
    [0, 0],
    ["1709288100.25", ts + 250],
    ["1709288100123456789", ts + 123.456],
    ["2024-03-01", Date.UTC(2024, 2, 1)],
    ["2024-03-01t10:15:00z", ts],
    ["2024-03-01T10:15:00.5", ts + 500],
    ["2024-03-01 10:15:00.123456+00", ts + 123.456],
    ["20240301T101500Z", ts],
    ["2024-W09-5T10:15", ts],
    ["2024-03-01T11:15:00+01:00[Europe/Paris]", ts],
    ["Fri Mar 01 2024 11:15:00 GMT+0100 (Central European Standard Time)", ts],
    ["Fri Mar  1 10:15:00 UTC 2024", ts],
    ["01/Mar/2024:10:15:00 +0000", ts],
    ["2024年3月1日 10:15", ts],
    ["12/25/2023 12:00 PM", Date.UTC(2023, 11, 25, 12)],
  ])("%s", (value, expected) => expect(timeOf(value)).toBe(expected));

  test.each([
    ["01/03/2024 10:15", { timeFormat: "dd/MM/yyyy HH:mm" }, ts],
    ["03/01/2024 10:15:00 AM", { timeFormat: "MM/dd/yyyy" }, ts],
    ["2024-03-01 15:45", { timeZone: "+05:30" }, ts],
    ["2024-07-01 12:00:00", { timeZone: "America/New_York" }, Date.UTC(2024, 6, 1, 16)],
    ["2024-03-01T10:15:00Z", { timeZone: "Asia/Tokyo" }, ts],
    [20240301, { timeFormat: "yyyyMMdd" }, Date.UTC(2024, 2, 1)],
    [45352, { timeFormat: "serial" }, Date.UTC(2024, 2, 1)],
    [3, { timeUnit: "d" }, 3 * 86_400_000],
  ])("%s with %o", (value, options, expected) => expect(timeOf(value, options)).toBe(expected));

  test.each([true, "soon", "2024-13-01", "2023-02-29 10:00:00", "2024-03-01 25:00", "10:15", 1e300])(
    "%s is no time",
    (value) => expect(() => timeOf(value)).toThrow(expect.objectContaining({ code: "invalid_time" })),
  );

  test("a time over a minute ahead is refused, naming the zone", () => {
    expect(timeOf(now + 60_000)).toBe(now + 60_000);
    expect(() => timeOf(now + 60_001)).toThrow(/maxFuture:.*timeZone/);
  });

  test.each([
    [17, {}, "timeUnit"],
    [45352, {}, "serial"],
    [20240301, {}, "yyyyMMdd"],
    ["2024-10-27 02:30:00", { timeZone: "Europe/Paris" }, "change of the clocks"],
  ])("%s gives a warning", async (value, options, part) => {
    const { warnings } = await readBody(JSON.stringify({ type: "a", ts: value }), options, json);
    expect(warnings).toEqual([expect.stringContaining(part)]);
  });

  test.each([{ timeFormat: "yyyy-mm-dd" }, { timeFormat: "%Y-%m-%d" }, { timeZone: "Mars" }, { encoding: "hex" }])(
    "the options %o are refused",
    (options) => expect(eventOptionsSchema.safeParse(options).success).toBe(false),
  );
});

describe("bodies", () => {
  const event = `{"type":"a","id":1,"ts":${ts}}`;

  test.each([json, ndjson, {}])("keep every digit of a large integer, and any key, as %o", async (labels) => {
    const body = '{"type":"a","id":12345678901234567890,"n":[-9007199254740993,0.5],"__proto__":{"x":1}}';
    const [read] = (await readBody(body, {}, labels)).events;
    expect(read).toMatchObject({ id: "12345678901234567890", n: ["-9007199254740993", 0.5] });
    expect(read.x).toBeUndefined();
    expect(JSON.stringify(read)).toContain('"__proto__":{"x":1}');
  });

  test.each([
    ["gzip", gzipSync],
    ["deflate", deflateSync],
    ["br", brotliCompressSync],
  ])("may be compressed with %s, and are measured afterwards", async (contentEncoding, compress) => {
    expect((await readBody(compress(event), {}, { contentEncoding })).events).toEqual([JSON.parse(event)]);
    const large = readBody(compress(event.repeat(9000)), {}, { contentEncoding }, { maxBodyBytes: 100_000 });
    await expect(large).rejects.toMatchObject({ status: 413, code: "body_too_large" });
  });

  test.each([
    [true, `[${event},${event}]`, {}],
    [false, event, {}],
    [false, `\ufeff[${event}]`, {}],
    [false, `[${event}]`, { type: "a" }],
    [false, `[${event}]`, { timeUnit: "us" }],
    [false, `[${event},{"type":"a","id":2,"ts":${ts - 1}}]`, {}],
    [false, `[{"type":"a","ts":${ts}}]`, {}],
    [false, `[{"type":7,"id":1,"ts":${ts}}]`, {}],
    [false, `[{"type":"a","id":1,"ts":${ts / 1000}}]`, {}],
    [false, `[{"type":"a","id":12345678901234567890,"ts":${ts}}]`, {}],
  ])("stand for their events (%s): %s %o", async (stands, body, options) => {
    const prepared = await readBody(body, options, json);
    expect(prepared.json && JSON.parse(prepared.json)).toEqual(stands ? prepared.events : undefined);
  });

  test("take their encoding from the content type", async () => {
    const body = Buffer.from("type,name\na,Zo\xe9\n", "latin1");
    const { events } = await readBody(body, {}, { contentType: "text/csv; charset=ISO-8859-1" });
    expect(events).toMatchObject([{ name: "Zoé" }]);
  });

  test.each([
    ["a gzip file cut short", gzipSync(event.repeat(99)).subarray(0, 40), {}, "invalid_encoding"],
    ["an old workbook", Buffer.from("d0cf11e0a1b11ae1", "hex"), {}, "unsupported_media_type"],
    ["XML", "<a/>", { contentType: "application/xml" }, "unsupported_media_type"],
    ["JSON called CSV", event, { contentType: "text/csv" }, "invalid_csv"],
    ["nothing", "", json, "invalid_json"],
    ["deep nesting", `{"a":${"[".repeat(64)}${"]".repeat(64)}}`, json, "too_deep"],
    ["megabytes of brackets", `{"a":${"[".repeat(3e6)}`, json, "too_deep"],
    ["a huge event", `{"a":"${"x".repeat(2 ** 20)}"}`, ndjson, "event_too_large"],
    ["a huge row", `type,a\n${",".repeat(2 ** 21)}\n`, {}, "event_too_large"],
  ])("are refused for %s", async (_, body, labels, code) => {
    await expect(readBody(body, {}, labels)).rejects.toMatchObject({ code });
  });

  test.each([json, ndjson])("name the line of a fault, as %o", async (labels) => {
    const read = readBody(`${event}\n\n${event}\n{"type":"a",}\n`, {}, labels);
    await expect(read).rejects.toMatchObject({ code: "invalid_json", errors: [{ path: "line 4" }] });
  });

  test("are read in slices, between which the caller can stop them", async () => {
    let slices = 0;
    const checkpoint = () => {
      if (++slices === 3) throw new Error("stopped");
    };
    await expect(readBody(`${event}\n`.repeat(20_000), {}, ndjson, { checkpoint })).rejects.toThrow("stopped");
  });
});
