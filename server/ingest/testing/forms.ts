/** The same three payments, as people and programs save them, and the files that must be refused. */
import { gzipSync } from "node:zlib";
import iconv from "iconv-lite";

type Options = Readonly<Record<string, string>>;

export interface Form {
  readonly name: string;
  readonly file: string | Buffer;
  readonly options?: Options;
  /** Part of the one warning that it must give. */
  readonly warns?: string;
}

export interface RefusedForm extends Omit<Form, "warns"> {
  readonly code: string;
  readonly line: number;
  /** Part of the message: the option that settles it, or else the cause. */
  readonly names: string;
}

export const payments = [
  { ts: Date.UTC(2024, 2, 1, 10, 15), account: "0042", card: "9007199254740993", name: "Zoé", amount: 1234.5 },
  { ts: Date.UTC(2024, 2, 2, 0, 5), account: "0042", card: "9007199254740992", name: "Bob", amount: null },
  { ts: Date.UTC(2024, 2, 13, 15, 30), account: 42, card: 4111111111111111, name: "Cy", amount: -2000 },
];

const clean = {
  type: ["payment", "payment", "payment"],
  ts: ["2024-03-01T10:15:00Z", "2024-03-02T00:05:00Z", "2024-03-13T15:30:00Z"],
  account: ["0042", "0042", "42"],
  card: ["9007199254740993", "9007199254740992", "4111111111111111"],
  name: ["Zoé", "Bob", "Cy"],
  amount: ["1234.5", "", "-2000"],
};

/** The clean table with some columns changed, added or, if undefined, dropped. */
function table(changes: Readonly<Record<string, readonly string[] | undefined>> = {}, delimiter = ","): string {
  const columns = Object.entries({ ...clean, ...changes }).flatMap(([name, cells]) =>
    cells ? [[name, ...cells]] : [],
  );
  const quoted = (cell = ""): string => (cell.includes(delimiter.trim() || delimiter) ? `"${cell}"` : cell);
  return [0, 1, 2, 3].map((row) => `${columns.map((cells) => quoted(cells[row])).join(delimiter)}\n`).join("");
}

const csv = table();
const [header = "", first = "", second = "", third = ""] = csv.split("\n");
const lines = (...rows: string[]): string => `${rows.join("\n")}\n`;
const objects = payments.map((payment) => JSON.stringify({ type: "payment", ...payment }).replace(/"(\d{16})"/, "$1"));
const ndjson = lines(...objects);

function times(name: string, written: string, options?: Options, warns?: string): Form {
  return { name, file: table({ ts: written.split(" | ") }), options, warns };
}

function amounts(name: string, high: string, low: string, delimiter = ",", options?: Options): Form {
  return { name, file: table({ amount: [high, "", low] }, delimiter), options };
}

const local = "2024-03-01 11:15:00 | 2024-03-02 01:05:00 | 2024-03-13 16:30:00";
const serial = "45352.4270833333 | 45353.0034722222 | 45364.6458333333";
const epoch = (zeros: string): string => payments.map(({ ts }) => `${ts / 1000}${zeros}`).join(" | ");

export const forms: readonly Form[] = [
  { name: "clean CSV", file: csv },
  { name: "a byte-order mark", file: `\ufeff${csv}` },
  { name: "UTF-16LE with a mark, and tabs", file: iconv.encode(table({}, "\t"), "utf-16le", { addBOM: true }) },
  { name: "UTF-16BE with a mark", file: iconv.encode(csv, "utf-16be", { addBOM: true }) },
  { name: "UTF-16LE without a mark", file: iconv.encode(csv, "utf-16le") },
  { name: "windows-1252, named", file: iconv.encode(csv, "win1252"), options: { encoding: "windows-1252" } },
  { name: "code page 850, named", file: iconv.encode(csv, "cp850"), options: { encoding: "cp850" } },
  { name: "CRLF", file: csv.replaceAll("\n", "\r\n") },
  { name: "CR", file: csv.replaceAll("\n", "\r") },
  { name: "mixed line ends, and none at the end", file: `${header}\r\n${first}\n${second}\r${third}` },
  { name: "gzip", file: gzipSync(csv) },
  {
    name: "gzip in two members",
    file: Buffer.concat([gzipSync(lines(header, first)), gzipSync(lines(second, third))]),
  },
  { name: "semicolons", file: table({}, ";") },
  {
    name: "tabs, with empty cells between them",
    file: table({ a: ["", "", ""], b: ['"x"', "", ""], c: clean.name }, "\t"),
  },
  { name: "bars", file: table({}, "|") },
  { name: "another delimiter, named", file: table({}, "^"), options: { delimiter: "^" } },
  { name: "a sep= line", file: `\ufeffsep=^\r\n${table({}, "^")}` },
  {
    name: "title rows",
    file: `Payments, March\nMade by "Ann\n\n${csv}`,
    warns: "line 4: This was taken as the header",
  },
  { name: "padded title rows", file: `Bank,Statement,,,,\nFrom,2024-03-01,to,2024-03-31,,\n${csv}`, warns: "line 3" },
  { name: "a title nearly as wide as the header", file: `a,b,c,d,e,\n${csv}`, warns: "line 2" },
  { name: "a title as wide as the header, skipped", file: `a,b,c,d,e,f\n${csv}`, options: { headerLine: "2" } },
  { name: "blank rows", file: lines("", header, "", first, ",,,,,", second, "   ", third, "") },
  { name: "a comment", file: lines(header, first, "# checked, twice", second, third), warns: "line 3" },
  { name: "a total", file: `${csv}Total,,,,,-765.5\n`, warns: "line 5" },
  { name: "a repeated header", file: lines(header, first, header, second, third) },
  { name: "a delimiter after each row", file: csv.replaceAll("\n", ",\n") },
  { name: "a column of row numbers", file: lines(`,${header}`, `0,${first}`, `1,${second}`, `2,${third}`) },
  { name: "short rows, padded", file: csv.replace(header, `${header},note`), options: { shortRows: "pad" } },
  { name: "spaces around cells", file: table({}, " , ").replace("Bob", "\u00a0Bob\u00a0") },
  { name: "spaces around quotes", file: csv.replace(",Bob,", ', "Bob" ,') },
  { name: "every cell quoted", file: csv.replace(/[^,\n]+/g, '"$&"') },
  { name: "quoted line ends and quotes", file: table({ note: ['"a\nb"', '"say ""hi"""', '5" disk'] }) },
  { name: "header names in capitals", file: csv.replace(header, header.toUpperCase()) },
  { name: "large integers written with .0", file: table({ card: clean.card.map((card) => `${card}.0`) }) },
  { name: "large integers written with ,00", file: table({ card: clean.card.map((card) => `${card},00`) }, ";") },
  { name: "large integers in JSON written with .0", file: ndjson.replace(/\d{16}/g, "$&.0") },
  { name: "rows out of order", file: lines(header, third, first, second) },
  { name: "zeros kept by a formula", file: csv.replaceAll(",0042", ',="0042"') },
  ...["NA", "N/A", "#N/A", "NULL", "null", "None", "NaN", "\\N", "-"].map((word) => ({
    name: `${word} for no value`,
    file: table({ amount: ["1234.5", word, "-2000"] }),
  })),
  { name: "another word for no value", file: table({ amount: ["1234.5", "?", "-2000"] }), options: { nulls: "?" } },
  amounts("decimal commas", "1234,5", "-2000", ";"),
  amounts("quoted decimal commas", "1234,50", "-2000,00"),
  amounts("thousands with points", "1.234,50", "-2.000", ";"),
  amounts("thousands with commas", "1,234.50", "-2,000"),
  amounts("thousands with spaces", "1\u202f234,5", "\u22122 000", ";"),
  amounts("thousands with apostrophes", "1'234.50", "-2’000", ";"),
  amounts("dollars and brackets", "$1,234.50", "($2,000.00)"),
  amounts("euros and a minus behind", "1.234,50 €", "2.000,00- €", ";"),
  amounts("currency codes and a plus", "+1234.50 USD", "USD -2000"),
  amounts("exponents", "1,2345E+03", "-2E+03", ";"),
  times("a space for the T", "2024-03-01 10:15:00 | 2024-03-02 00:05 | 2024-03-13 15:30:00.000000"),
  times("offsets", "2024-03-01T11:15:00+01:00 | 2024-03-01 19:05:00-05 | 2024-03-13 21:00:00 +0530"),
  times("a zone, named", local, { timeZone: "Europe/Paris" }),
  times("RFC 2822", "Fri, 01 Mar 2024 10:15:00 GMT | 1 Mar 2024 19:05 EST | Wed, 13 Mar 2024 16:30:00 +0100"),
  times("days first, settled by the last", "01/03/2024 10:15 | 02/03/2024 00:05 | 13/03/2024 15:30"),
  times("months first, with AM and PM", "3/1/2024 10:15 AM | 3/2/2024 12:05:00 AM | 3/13/2024 3:30\u202fpm"),
  times("dots", "01.03.2024 10:15:00 | 02.03.2024 00:05:00 | 13.03.2024 15:30:00"),
  times("years first, with slashes", "2024/03/01 10:15 | 2024/3/2 0:05 | 2024/03/13 15:30"),
  times("month names", "1-Mar-2024 10:15 | March 2, 2024 at 12:05 AM | 13th March 2024, 15:30"),
  times("short years", "01/03/24 10:15 | 02/03/24 00:05 | 13/03/24 15:30", undefined, "was read as in 2024"),
  times("a format, named", "20240301-1015 | 20240302-0005 | 20240313-1530", { timeFormat: "yyyyMMdd-HHmm" }),
  times("serial dates, named", serial, { timeFormat: "serial" }),
  times("serial dates with decimal commas", serial.replaceAll(".", ","), { timeFormat: "serial" }),
  times("epoch seconds", epoch("")),
  times("epoch milliseconds", epoch("000")),
  times("epoch microseconds", epoch("000000")),
  times("epoch nanoseconds", epoch("000000000")),
  times("epoch minutes, named", payments.map(({ ts }) => ts / 60_000).join(" | "), { timeUnit: "m" }),
  {
    name: "the date and the time in two columns",
    file: table({ ts: undefined, Date: ["01/03/2024", "02/03/2024", "13/03/2024"], Time: ["10:15", "0:05", "15:30"] }),
  },
  {
    name: "the type and the time by options",
    file: table({ type: undefined, ts: undefined, "Created At": clean.ts }),
    options: { type: "payment", time: "created at" },
  },
  { name: "NDJSON", file: ndjson },
  { name: "NDJSON with a mark, CRLF and blank lines", file: `\ufeff${objects.join("\r\n\r\n")}` },
  { name: "NDJSON files with marks, joined", file: objects.map((object) => `\ufeff${object}\n`).join("") },
  { name: "NDJSON in UTF-16", file: iconv.encode(ndjson, "utf-16le", { addBOM: true }) },
  { name: "NDJSON in gzip", file: gzipSync(ndjson) },
  { name: "NDJSON whose line ends curl -d dropped", file: objects.join("") },
  {
    name: "NDJSON with Type and Timestamp",
    file: ndjson.replaceAll('"type"', '"Type"').replaceAll('"ts"', '"Timestamp"'),
  },
  { name: "a JSON array", file: `[${objects.join(",")}]` },
  { name: "objects over many lines", file: ndjson.replaceAll(",", ",\n  ") },
];

function refused(name: string, file: string | Buffer, code: string, line: number, names: string): RefusedForm {
  return { name, file, code, line, names };
}

const withTimes = (written: string): string => table({ ts: written.split(" | ") });

export const refusedForms: readonly RefusedForm[] = [
  refused("an unnamed code page", iconv.encode(csv, "win1252"), "invalid_encoding", 2, "--encoding"),
  refused("JSON in an unnamed code page", iconv.encode(ndjson, "win1252"), "invalid_encoding", 1, "--encoding"),
  refused("days or months", withTimes("01/01/2024 | 02/03/2024 | 03/03/2024"), "ambiguous_time", 3, "--time-format"),
  refused("both orders", withTimes("13/03/2024 | 01/03/2024 | 03/14/2024"), "invalid_time", 4, "has the month first"),
  refused("30 February", withTimes("2024-02-29 | 2024-02-30T10:00:00Z | 1"), "invalid_time", 3, "is not a time"),
  refused("a zone with several meanings", withTimes("2024-03-01 10:15 IST"), "invalid_time", 2, "IST"),
  refused("serial dates", withTimes(serial), "invalid_time", 2, "--time-format"),
  refused("1,234 alone", table({ amount: ["7", "1,234", "8"] }), "ambiguous_number", 3, "--decimal"),
  refused("1.234 between semicolons", table({ amount: ["7", "8", "1.234"] }, ";"), "ambiguous_number", 4, "--decimal"),
  refused("no header", lines(first, second, third), "invalid_csv", 1, "--header-line"),
  refused("an unquoted decimal comma", csv.replace("1234.5", "1234,5"), "invalid_csv", 2, "--delimiter"),
  refused("a row cut short", csv.slice(0, -12), "invalid_csv", 4, "--short-rows"),
  refused("an open quote", csv.replace("Bob", '"Bob'), "invalid_csv", 3, "quote"),
  refused("a fault after a quoted line end", `${csv.replace("Zoé", '"Z\né"')}x\n`, "invalid_csv", 6, "1 cell"),
  refused("CSV whose line ends curl -d dropped", csv.replaceAll("\n", ""), "invalid_csv", 1, "--data-binary"),
  refused("no type", table({ type: undefined }), "invalid_event", 2, "--type"),
  refused("JSON cut short", ndjson.slice(0, -9), "invalid_json", 3, "not closed"),
  refused("a comment above JSON", `# March\n${ndjson}`, "invalid_json", 1, "# March"),
  refused("JSON in the quotes of another shell", "'{type:payment}'", "invalid_json", 1, "neither JSON nor CSV"),
  { ...refused("a slip in a field's name", csv, "invalid_event", 2, "--time"), options: { time: "when" } },
];
