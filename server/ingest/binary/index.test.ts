/** The fixtures were written by pyarrow and XlsxWriter. Most tests convert them in this process, which is quicker. */
import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { strToU8, unzipSync, zipSync } from "fflate";
import { describe, expect, test } from "vitest";
import { defaultIngestLimits, readTable, Warnings } from "../index.ts";
import { InputSize } from "../size.ts";
import { readBody } from "../testing/read.ts";
import { convert } from "./convert.ts";
import { recordsOf } from "./records.ts";

const fixture = (name) => readFileSync(new URL(`fixtures/${name}`, import.meta.url));
const [types, workbook] = [fixture("types.parquet"), fixture("export.xlsx")];

async function read(format, file, options = {}, changes = {}) {
  const [limits, warnings] = [{ ...defaultIngestLimits, ...changes }, new Warnings()];
  async function* printed() {
    for await (const line of convert(file, { format, ...options, ...limits })) yield `${line}\n`;
  }
  const [size, records] = [new InputSize(limits), []];
  for await (const batch of recordsOf(format, size.counted(printed()), { options, limits, warnings, size })) {
    records.push(...batch.records);
  }
  return { records, warnings: warnings.list() };
}

function withSheet(rows) {
  const sheet = strToU8(`<worksheet><sheetData>${rows}</sheetData></worksheet>`);
  return Buffer.from(zipSync({ ...unzipSync(workbook), "xl/worksheets/sheet2.xml": sheet }));
}

describe("Parquet", () => {
  test("loses no digit of an id, an amount or a time", async () => {
    const { records } = await read("parquet", types);
    expect(records[0]).toEqual({
      ts: "2024-03-14T09:10:00.123456Z",
      local: "2024-03-14T09:10:00",
      day: "2024-03-14",
      clock: "09:10:05",
      id: 1,
      card: "12345678901234567891",
      amount: 10.1,
      rate: 10.1,
      name: "Zoë",
      ok: true,
      geo: { city: "Oslo", n: 1 },
      tags: ["a", "b"],
      raw: "ff00",
    });
    expect(records.slice(1)).toMatchObject([
      { id: "9007199254740993", card: -7, amount: -0.05, rate: null, name: "NA", geo: null, tags: [], raw: "abc" },
      { ts: null, day: "1969-12-31", amount: null, tags: null },
    ]);
  });

  test("is read under every usual codec", async () => {
    const { records } = await read("parquet", fixture("codecs.parquet"));
    const row = (n) => ({
      ts: 1_710_406_800 + n,
      ...Object.fromEntries(["snappy", "gzip", "brotli", "zstd", "lz4", "none"].map((codec) => [codec, `v${n % 7}`])),
    });
    expect(records).toEqual(Array.from({ length: 300 }, (_, n) => row(n)));
  });

  test.each([
    ["its rows", { maxBodyBytes: 100_000 }, "body_too_large"],
    ["its pages", { maxBodyBytes: 20_001 }, "body_too_large"],
    ["one row", { maxEventBytes: 1000 }, "event_too_large"],
  ])("is refused for the size of %s, however small the file", async (_, limits, code) => {
    await expect(read("parquet", fixture("repeated.parquet"), {}, limits)).rejects.toMatchObject({ status: 413, code });
  });
});

describe("a workbook", () => {
  test("is read as CSV is, from its first sheet with rows", async () => {
    const { records, warnings } = await read("xlsx", workbook);
    const day = { Date: "2024-03-14" };
    expect(records).toEqual([
      { ...day, Clock: "09:10:07", ts: "2024-03-14T09:10:07", account: "0042", amount: 1.234, ok: true, note: "a b" },
      { ...day, Clock: "09:10:08", ts: "2024-03-14T09:10:08", account: "A", amount: 12.5, ok: false, note: null },
      { ...day, Clock: "09:10:09", ts: "2024-03-14T09:10:09", account: "A", amount: 0.3, ok: false, note: null },
    ]);
    expect(warnings).toEqual([
      expect.stringMatching(/"Payments" was read, not "Cover", "Limits".*--sheet/),
      expect.stringMatching(/^line 3: .*header/),
      expect.stringMatching(/^line 8: "Total.*skipped/),
    ]);
  });

  test("has its sheet chosen by name or number", async () => {
    for (const sheet of ["limits", "3"]) {
      expect(await read("xlsx", workbook, { sheet })).toMatchObject({
        records: [{ daily: 100 }, { daily: 200 }],
        warnings: [],
      });
    }
    await expect(read("xlsx", workbook, { sheet: "May" })).rejects.toThrow(/no sheet "May".*"Cover", "Payments"/);
  });

  test("is measured before it is unpacked", async () => {
    const large = withSheet(" ".repeat(200_000));
    await expect(read("xlsx", large, {}, { maxBodyBytes: 100_000 })).rejects.toMatchObject({ code: "body_too_large" });
  });

  test("is told from another zip archive", async () => {
    const archive = Buffer.from(zipSync({ "a.csv": strToU8("a,b") }));
    await expect(read("xlsx", archive)).rejects.toMatchObject({ status: 415, message: expect.stringContaining("zip") });
  });
});

test.each([
  ["parquet", types],
  ["xlsx", workbook],
])("a %s file that is cut short is refused", async (format, file) => {
  await expect(read(format, file.subarray(0, -30))).rejects.toMatchObject({ status: 400, code: "invalid_file" });
});

describe("in a process of its own", () => {
  test("a file is known by its bytes, also under gzip, and gives events", async () => {
    const { events, warnings } = await readBody(gzipSync(types), { type: "a" });
    expect(events.map(({ id, ts }) => [id, ts])).toEqual([
      [1, Date.UTC(2024, 2, 14, 9, 10) + 123.456],
      ["9007199254740993", Date.UTC(2024, 2, 14, 10, 10) + 123.456],
    ]);
    expect(warnings).toEqual([expect.stringMatching(/^\/2: The row was skipped/)]);
  });

  test("a sheet gives a table", async () => {
    const { content } = await readTable(workbook, {}, { sheet: "Limits" }, defaultIngestLimits);
    expect(content.row("NA")).toEqual({ key: "NA", fields: { country: "NA", daily: 100 } });
  });

  test("a small file that would fill any heap is refused, and harms nothing", async () => {
    const corner = withSheet('<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>');
    await expect(readBody(corner, {}, {}, { maxBodyBytes: 100_000 })).rejects.toMatchObject({ status: 413 });
  });
});
