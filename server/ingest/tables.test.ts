import { Readable } from "node:stream";
import { expect, test } from "vitest";
import { defaultIngestLimits, readTable } from "./index.ts";

const [json, csv, plain] = ["application/json", "text/csv", "text/plain"];

async function read(body, contentType, options = {}, limits = {}) {
  const bytes = typeof body === "string" ? Buffer.from(body) : body;
  const { content, warnings } = await readTable(bytes, { contentType }, options, { ...defaultIngestLimits, ...limits });
  return { keys: [...content.rows()].map(({ key }) => key), content, warnings };
}

test.each([
  ['["a", 7, "x\\"]", 12345678901234567890, true]', json, {}, ["a", 7, 'x"]', "12345678901234567890", true]],
  ['"a"\n7', "application/x-ndjson", {}, ["a", 7]],
  ['[{"n":1,"ip":"a"},{"n":2,"ip":"b"}]', json, {}, [1, 2]],
  ['{"n":1,"IP":"a"}\n{"n":2,"IP":"b"}', undefined, { key: "ip" }, ["a", "b"]],
  ['{"data":{"ips":["a","b"]}}', json, { records: "data.ips" }, ["a", "b"]],
  ["country,2024\nNA,1\nnull,2\n-,3\n", csv, { headerLine: 1 }, ["NA", "null", "-"]],
  ["n,country\n1,NA\n", plain, { key: "Country" }, ["NA"]],
  ["ip\n10.0.0.1\n", csv, {}, ["10.0.0.1"]],
  ["\ufeff Doe, Jo \r\n\r\nNULL\r\n#1001", plain, {}, ["Doe, Jo", "NULL", "#1001"]],
  ["10.0.0.1\n[::1]\n", "application/x-www-form-urlencoded", {}, ["10.0.0.1", "[::1]"]],
  ['["a","b"]', plain, {}, ["a", "b"]],
  ["[]", json, {}, []],
])("%j as %s with %j", async (body, contentType, options, keys) => {
  expect(await read(body, contentType, options)).toMatchObject({ keys, warnings: [] });
  const bytes = Readable.from([...Buffer.from(body)].map((byte) => Buffer.of(byte)));
  expect((await read(bytes, contentType, options)).keys).toEqual(keys);
});

test("the other cells are read as an event's are", async () => {
  const { content } = await read('account,daily,note\nA,"$1,250.50",NULL\n', csv);
  expect(content.row("A").fields).toEqual({ account: "A", daily: 1250.5, note: null });
});

test.each([
  ["# a list\na\n", plain, "comment"],
  ["ip\n10.0.0.1\n", undefined, "header"],
  ["ann@example.com\nbo@example.com\n", csv, "text/plain"],
  ['{"count":1,"items":[{"ip":"a"}]}', json, "--records"],
])("%j as %s gives a warning", async (body, contentType, part) => {
  expect((await read(body, contentType)).warnings).toEqual([expect.stringContaining(part)]);
});

test.each([
  ['["a","b","a"]', json, {}, "/2", "repeats"],
  ["7\n8\n7.0\n", plain, {}, "line 3", "repeats"],
  ["ip,n\na,1\n,2\n", csv, {}, "line 3", "no value"],
  ["ip,n\na,1\n", csv, { key: "ipp" }, "line 2", 'Did you mean "ip"'],
  ['["a",null]', json, {}, "/1", "no key"],
  ['["a",b]', json, {}, "line 1", "Not JSON"],
])("%j as %s with %j is refused at %s", async (body, contentType, options, path, part) => {
  await expect(read(body, contentType, options)).rejects.toMatchObject({
    status: 400,
    errors: [{ path, message: expect.stringContaining(part) }],
  });
});

test("a long list is read in slices, and within its limit", async () => {
  const body = Array.from({ length: 50_000 }, (_, n) => `key${n}`).join("\n");
  let slices = 0;
  expect((await read(body, plain, {}, { checkpoint: () => slices++ })).keys).toHaveLength(50_000);
  expect(slices).toBeGreaterThan(5);
  await expect(read(body, plain, {}, { maxTableBytes: 10_000 })).rejects.toMatchObject({ kind: "tooLarge" });
});
