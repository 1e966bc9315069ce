/** The road from bytes to records, for a request's body and a file alike: decompress, decode, tell the format, read. */
import { type Batch, peek, prepend, sliceBytes } from "./batch.ts";
import { formatNames } from "./binary/protocol.ts";
import { binaryFormatOf, peekBytes, plainBytes } from "./bytes.ts";
import { readCsvRecords } from "./csv/index.ts";
import { fold } from "./fields.ts";
import { readJsonRecords } from "./json-records.ts";
import { readKeyLines } from "./key-lines.ts";
import { option, refusal, show, type Warnings } from "./messages.ts";
import type { EventOptions, IngestLimits } from "./options.ts";
import type { InputSize } from "./size.ts";
import { countLines, readText } from "./text.ts";

export type Format = NonNullable<EventOptions["format"]>;

/** What the sender says of its bytes. */
export interface Labels {
  readonly contentType?: string;
  readonly contentEncoding?: string;
}

/** What every stage of reading one input shares. */
export interface Reading {
  readonly options: EventOptions;
  readonly limits: IngestLimits;
  readonly warnings: Warnings;
  readonly size: InputSize;
  /** Set where the records are the rows of a table, which may also be bare keys. */
  readonly table?: { readonly key: string | undefined };
}

const mediaTypes: readonly (readonly [RegExp, Format | undefined])[] = [
  [/^(?:application|text)\/(?:.+\+)?json$/, "json"],
  [/^(?:application|text)\/(?:x-)?(?:ndjson|jsonl|jsonlines|json-lines)$/, "ndjson"],
  [/^(?:application|text)\/(?:x-)?(?:csv|tsv|tab-separated-values|comma-separated-values)$/, "csv"],
  [/^application\/(?:x-|vnd\.apache\.)?parquet$/, "parquet"],
  [
    /^application\/vnd\.(?:openxmlformats-officedocument\.spreadsheetml\.sheet|ms-excel\.sheet\.macroenabled\.12)$/,
    "xlsx",
  ],
  // What clients send when they were not told: `curl -d`, `fetch`, and a browser given a file.
  [/^(?:|text\/plain|application\/(?:x-www-form-urlencoded|octet-stream|(?:x-)?g?zip|vnd\.ms-excel))$/, undefined],
];

/** The format and the encoding, as far as the options and the content type say them. */
export function declared(
  contentType: string | undefined,
  options: EventOptions,
): { format?: Format; encoding?: string } {
  const [media = "", ...parameters] = (contentType ?? "").toLowerCase().split(";");
  const known = mediaTypes.find(([types]) => types.test(media.trim()));
  if (!known && options.format === undefined) {
    const message = `The content type ${show(media)} is not supported. Send application/json, application/x-ndjson or text/csv, or a Parquet or .xlsx file.`;
    throw refusal("unsupported_media_type", "", message, 415);
  }
  const charset = /charset\s*=\s*"?([^";\s]+)/.exec(parameters.join(";"))?.[1];
  return { format: options.format ?? known?.[1], encoding: options.encoding ?? charset };
}

const plainlyJson = /^\s*(?:\[\s*)?\{\s*"/;
/** Not `[Date],[Amount]`, but also JSON under a comment, which is then refused as what it is. */
const likeJson = /^\s*(?:\{|\[\s*(?:[^\p{L}\s]|$)|(?:#|\/\/|```).*\n\s*[{[]\s*["{])/u;

const join = (head: string, next: string): string => head + next;

/** A list of keys may well start with `[2001:db8::1]`. */
const keysInJson = /^\s*(?:\{\s*"|\[\s*(?:["{\]]|-?[\d.]+\s*[,\]]))/;

/** Whether the text of a table, whose format nobody has stated, is one key a line. */
function isKeyLines(head: string, contentType: string | undefined, { options, table, warnings }: Reading): boolean {
  if (!table || keysInJson.test(head) || (options.columns ?? options.headerLine ?? options.delimiter)) return false;
  const [line = ""] = head.trimStart().split("\n", 1);
  const cells = line.split(/[\t;|,]/).map((cell) => fold(cell.replaceAll('"', "")));
  if (table.key !== undefined && cells.includes(fold(table.key))) return false;
  if (/^text\/plain/i.test(contentType ?? "")) return true;
  if (cells.length > 1 && !line.startsWith("#")) return false;
  if (/^[\p{L}_ ]+$/u.test(line)) {
    warnings.add(
      "header",
      () => `line 1: ${show(line)} was read as a key. If it is a header, set ${option("format")} to csv.`,
    );
  }
  return true;
}

async function* readTextRecords(
  bytes: AsyncIterable<Buffer>,
  contentType: string | undefined,
  reading: Reading,
): AsyncGenerator<Batch> {
  const { options, warnings } = reading;
  const { format, encoding } = declared(contentType, options);
  if (format === "parquet" || format === "xlsx") {
    const message = `The input is said to be a ${formatNames[format]}, but is not. Check its content type and ${option("format")}.`;
    throw refusal("invalid_file", "", message);
  }
  const showsFormat = (text: string): boolean => text.length >= sliceBytes || plainlyJson.test(text);
  const hasRow = (text: string): boolean => countLines(text) >= 2;
  const start = await peek(readText(bytes, encoding, warnings), "", join, showsFormat, hasRow);
  const { head, rest, ended } = start;
  if (ended && head.trim() === "") {
    if (format === "json") throw refusal("invalid_json", "", "The input is empty.");
    warnings.add("empty", () => "The input is empty.");
    return;
  }
  if (format === undefined && isKeyLines(head, contentType, reading))
    return yield* readKeyLines(prepend(head, rest), reading);
  const looksLikeJson = likeJson.test(head);
  if (format === "csv" && (options.format === undefined ? looksLikeJson : plainlyJson.test(head))) {
    const message = `The input is said to be CSV, but looks like JSON. Check its content type and ${option("format")}.`;
    throw refusal("invalid_csv", "line 1", message);
  }
  if (format === undefined ? looksLikeJson : format !== "csv") yield* readJsonRecords(prepend(head, rest), reading);
  else yield* readCsvRecords(start, { ...reading, options: { ...options, format } });
}

async function* whole(body: Buffer): AsyncGenerator<Buffer> {
  yield body;
}

export async function* readRecords(
  source: Buffer | AsyncIterable<Buffer>,
  { contentType, contentEncoding }: Labels,
  reading: Reading,
): AsyncGenerator<Batch> {
  const plain = plainBytes(Buffer.isBuffer(source) ? whole(source) : source, contentEncoding);
  const { head, rest } = await peekBytes(reading.size.counted(plain));
  const binary = binaryFormatOf(head);
  if (!binary) return yield* readTextRecords(prepend(head, rest), contentType, reading);
  const { readBinaryRecords } = await import("./binary/index.ts");
  yield* readBinaryRecords(binary, prepend(head, rest), reading);
}
