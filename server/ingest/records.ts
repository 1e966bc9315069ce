/** The road from bytes to records, for a request's body and a file alike: decompress, decode, tell the format, read. */
import { type Batch, peek, prepend, sliceBytes } from "./batch.ts";
import { readCsvRecords } from "./csv/index.ts";
import { readJsonRecords } from "./json-records.ts";
import { option, refusal, show, type Warnings } from "./messages.ts";
import type { EventOptions, IngestLimits } from "./options.ts";
import { countLines, readText } from "./text.ts";

export type Format = NonNullable<EventOptions["format"]>;

/** What the sender says of its bytes. */
export interface Labels {
  readonly contentType?: string;
  readonly contentEncoding?: string;
}

const mediaTypes: readonly (readonly [RegExp, Format | undefined])[] = [
  [/^(?:application|text)\/(?:.+\+)?json$/, "json"],
  [/^(?:application|text)\/(?:x-)?(?:ndjson|jsonl|jsonlines|json-lines)$/, "ndjson"],
  [/^(?:application|text)\/(?:x-)?(?:csv|tsv|tab-separated-values|comma-separated-values)$/, "csv"],
  // What clients send when they were not told: `curl -d`, `fetch`, and a browser given a file.
  [/^(?:|text\/plain|application\/(?:x-www-form-urlencoded|octet-stream|(?:x-)?gzip|vnd\.ms-excel))$/, undefined],
];

/** The format and the encoding, as far as the options and the content type say them. */
export function declared(
  contentType: string | undefined,
  options: EventOptions,
): { format?: Format; encoding?: string } {
  const [media = "", ...parameters] = (contentType ?? "").toLowerCase().split(";");
  const known = mediaTypes.find(([types]) => types.test(media.trim()));
  if (!known && options.format === undefined) {
    const message = `The content type ${show(media)} is not supported. Send application/json, application/x-ndjson or text/csv.`;
    throw refusal("unsupported_media_type", "", message, 415);
  }
  const charset = /charset\s*=\s*"?([^";\s]+)/.exec(parameters.join(";"))?.[1];
  return { format: options.format ?? known?.[1], encoding: options.encoding ?? charset };
}

const plainlyJson = /^\s*(?:\[\s*)?\{\s*"/;
/** Not `[Date],[Amount]`, but also JSON under a comment, which is then refused as what it is. */
const likeJson = /^\s*(?:\{|\[\s*(?:[^\p{L}\s]|$)|(?:#|\/\/|```).*\n\s*[{[]\s*["{])/u;

const join = (head: string, next: string): string => head + next;

/** `bytes` are plain, not compressed. */
export async function* readRecords(
  bytes: AsyncIterable<Buffer>,
  contentType: string | undefined,
  options: EventOptions,
  limits: IngestLimits,
  warnings: Warnings,
): AsyncGenerator<Batch> {
  const { format, encoding } = declared(contentType, options);
  const showsFormat = (text: string): boolean => text.length >= sliceBytes || plainlyJson.test(text);
  const hasRow = (text: string): boolean => countLines(text) >= 2;
  const start = await peek(readText(bytes, encoding, warnings), "", join, showsFormat, hasRow);
  const { head, rest, ended } = start;
  if (ended && head.trim() === "") {
    if (format === "json") throw refusal("invalid_json", "", "The input is empty.");
    warnings.add("empty", () => "The input is empty.");
    return;
  }
  const looksLikeJson = likeJson.test(head);
  if (format === "csv" && (options.format === undefined ? looksLikeJson : plainlyJson.test(head))) {
    const message = `The input is said to be CSV, but looks like JSON. Check its content type and ${option("format")}.`;
    throw refusal("invalid_csv", "line 1", message);
  }
  if (format === undefined ? looksLikeJson : format !== "csv") yield* readJsonRecords(prepend(head, rest), limits);
  else yield* readCsvRecords(start, { ...options, format }, limits, warnings);
}
