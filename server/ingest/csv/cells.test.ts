import { expect, test } from "vitest";
import { readBody } from "../testing/read.ts";

/** Reads the cells as the column `v` of a table. */
async function column(cells, { delimiter = ",", name = "v", ...options } = {}) {
  const rows = [["ts", name], ...cells.map((cell) => ["2024-03-01", `"${cell}"`])];
  const file = rows.map((row) => row.join(delimiter)).join("\n");
  const { events, warnings } = await readBody(file, { type: "a", ...options });
  return { values: events.map((event) => event[name]), warnings };
}

test.each([
  [
    ["42", "-12.50", "1.0E7", "TRUE", "False", ""],
    [42, -12.5, 1e7, true, false, null],
  ],
  [
    ["1.234", "2.500"],
    [1.234, 2.5],
  ],
  [
    ["1,234", "2.5"],
    [1234, 2.5],
  ],
  [
    ["1,234", "2,5"],
    [1.234, 2.5],
  ],
  [
    ["1,234", "1,000,000"],
    [1234, 1e6],
  ],
  [
    ["1.234", "1.000.000"],
    [1234, 1e6],
  ],
  [
    ["0,125", "1,234"],
    [0.125, 1.234],
  ],
  [
    ["1,23,456.50", "１２．５", "R$ 5", "12 kr"],
    [123456.5, 12.5, 5, 12],
  ],
  [["9,007,199,254,740,993"], ["9007199254740993"]],
  [
    ["rent", "tip", "gift", "1,234", "$5"],
    ["rent", "tip", "gift", "1,234", "$5"],
  ],
])("%j is %j", async (cells, values) => expect((await column(cells)).values).toEqual(values));

test.each([
  "042",
  "+33123",
  "+33 612 345 678",
  "12e4",
  "192.168.100.200",
  "10.100.200.123",
  "1.2.3",
  "USD12",
  "ABC 12",
  "12%",
  "4111 1111 1111 1111",
  "555-0100",
  "(555) 0100",
  "2024-03-01",
  "1,2,3",
  "007,5",
  "Nan",
  "yes",
])("%s stays text", async (cell) => expect((await column([cell])).values).toEqual([cell]));

test("the decimal option settles a doubt, and leaves a list as text", async () => {
  expect((await column(["1,234", "1,2"], { decimal: "point" })).values).toEqual([1234, "1,2"]);
  expect((await column(["1,234", "1.234"], { decimal: "comma" })).values).toEqual([1.234, 1234]);
});

test("a number far down settles those before it", async () => {
  const { values } = await column([...Array(9000).fill("1.200"), "0,5"], { delimiter: ";" });
  expect([values[0], values.length, values.at(-1)]).toEqual([1200, 9001, 0.5]);
});

test("a number far down that contradicts those before it is refused", async () => {
  await expect(column([...Array(9000).fill("1.200"), "1.200,5"])).rejects.toThrow(/line 9002: .*on line 2 .*--decimal/);
});

test("another column settles the mark between semicolons, but a list between commas does not", async () => {
  expect((await readBody("type;fee;amount\na;0,5;1.200\n")).events).toMatchObject([{ fee: 0.5, amount: 1200 }]);
  await expect(readBody('type,items,weight\na,"1,2",1.200\n')).rejects.toMatchObject({ code: "ambiguous_number" });
});

test("ids that differ in spelling stay apart", async () => {
  const { values } = await column(["1.1", "1.10", "7.0", "007", "1,234", "true"], { name: "id" });
  expect(values).toEqual([1.1, "1.10", 7, "007", "1,234", "true"]);
});

test.each([
  [["US", "NA"], "--nulls"],
  [["$5", "€5"], "not converted"],
  [["4.11111E+15"], "rounded by a spreadsheet"],
  [["4,11111E+15"], "rounded by a spreadsheet"],
])("%j gives a warning", async (cells, part) => {
  expect((await column(cells)).warnings).toEqual([expect.stringContaining(part)]);
});

test("NA can be Namibia", async () => {
  expect(await column(["US", "NA", "NULL"], { nulls: "NULL" })).toEqual({ values: ["US", "NA", null], warnings: [] });
});

test("no column is lost for its name", async () => {
  const { events, warnings } = await readBody("type,ts,n,n,,__proto__\na,2024-03-01,1,2,3,4\n");
  expect(JSON.stringify(events[0])).toMatch(/"__proto__":4.*"n":1,"n_4":2,"column_5":3/);
  expect(warnings).toEqual([expect.stringContaining("n_4")]);
});

test("a row that only looks like a remark is data", async () => {
  const { events } = await readBody("name,ts,n\n#1001,2024-03-01,\nTotal,2024-03-02,\n", { type: "a" });
  expect(events.map(({ name }) => name)).toEqual(["#1001", "Total"]);
});

test("cells of many lines are whole wherever a slice ends, and later lines keep their numbers", async () => {
  const cells = Array.from({ length: 300 }, (_, row) => `${"a,\n".repeat(row === 150 ? 90_000 : row)}z`);
  expect((await column(cells)).values).toEqual(cells);
  const line = cells.join("\n").split("\n").length + 2;
  await expect(column([...cells, 'a","b'])).rejects.toMatchObject({ errors: [{ path: `line ${line}` }] });
});

test("a semicolon wins over a comma that is as regular", async () => {
  const { events } = await readBody("type;amount, EUR\na;12,5\na;7,25\n");
  expect(events.map((event) => event["amount, EUR"])).toEqual([12.5, 7.25]);
});

test("UTF-8 that is said to be a code page gives a warning", async () => {
  expect((await column(["Zoé"], { encoding: "windows-1252" })).warnings).toEqual([
    expect.stringContaining("like UTF-8"),
  ]);
});

test("a short row has only the fields of its cells", async () => {
  const { events } = await readBody("type,id,ts,a,b\nx,1,0,2\n", { shortRows: "pad" });
  expect(events).toEqual([{ type: "x", id: 1, ts: 0, a: 2 }]);
});
