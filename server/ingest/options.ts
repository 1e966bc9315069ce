/** How a caller says what its events and its file mean, and the limits that the server puts on both. */
import { z } from "zod";
import { isEncoding } from "./text.ts";
import { timeFormatFault } from "./time-format.ts";
import { findZone } from "./zone.ts";

const name = z.string().min(1).max(200);

const meaningSchema = z.object({
  type: name.optional().describe("The type of every event. An event's own type is then kept as _type"),
  typeField: name.optional().describe("The field that holds the type (default: type)"),
  time: name
    .optional()
    .describe(
      "The field that holds the time, or several with commas between (default: ts, timestamp, time or @timestamp)",
    ),
  id: name.optional().describe("The field that holds the id (default: id)"),
  timeUnit: z
    .enum(["ns", "us", "ms", "s", "m", "h", "d"])
    .optional()
    .describe("The unit of a time that is a number (default: by its size)"),
  timeZone: name
    .refine(
      (zone) => findZone(zone) !== undefined,
      "Not a time zone, or not one with a single meaning. Write it as Europe/Paris, UTC or +05:30",
    )
    .optional()
    .describe("The zone of a time that names none, such as Europe/Paris or +05:30 (default: UTC)"),
  timeFormat: name
    .superRefine((format, context) => {
      const message = timeFormatFault(format);
      if (message) context.addIssue({ code: "custom", message });
    })
    .optional()
    .describe('How times are written, such as "dd/MM/yyyy HH:mm", or "serial" for the day numbers of spreadsheets'),
});

/** Those that a table's file takes too. */
export const fileOptionsSchema = z.object({
  format: z
    .enum(["json", "ndjson", "csv", "parquet", "xlsx"])
    .optional()
    .describe("The format of the input (default: detected)"),
  encoding: name
    .refine(isEncoding, "Not a known encoding. Write it as utf-8, utf-16le, windows-1252 or shift_jis")
    .optional()
    .describe("The character encoding, such as windows-1252 (default: UTF-8 or UTF-16, detected)"),
  records: name.optional().describe("JSON: the path of the array that holds the records, such as data.items"),
  sheet: name.optional().describe("Workbook: the sheet's name, or its number from 1 (default: the first with rows)"),
  columns: z
    .string()
    .min(1)
    .max(10_000)
    .optional()
    .describe("CSV: the names of the columns, separated by commas, for a file with no header"),
  delimiter: z
    .string()
    .regex(/^(?:[^"\r\n]|tab|\\t)$/, 'Give one character, or "tab"')
    .optional()
    .describe('CSV: the character between cells, or "tab" (default: detected)'),
  decimal: z.enum([".", ",", "point", "comma"]).optional().describe("CSV: the decimal mark (default: detected)"),
  headerLine: z.coerce
    .number()
    .int()
    .min(1)
    .max(1000)
    .optional()
    .describe("CSV: the line that holds the column names (default: detected)"),
  nulls: z
    .string()
    .max(200)
    .optional()
    .describe("CSV: the words that mean no value, separated by commas (default: NA, NULL and the like)"),
  shortRows: z
    .enum(["refuse", "pad"])
    .optional()
    .describe("CSV: what to do with a row that has fewer cells than the header (default: refuse)"),
});

export const eventOptionsSchema = z.object({ ...meaningSchema.shape, ...fileOptionsSchema.shape });

export type EventOptions = z.infer<typeof eventOptionsSchema>;

export interface IngestLimits {
  /** The size of one body after decompression. Infinity for a file of the user's own. */
  readonly maxBodyBytes: number;
  /** The length of one event's text, or of one row of CSV. */
  readonly maxEventBytes: number;
  /** How deep objects and arrays may nest. A flat event has depth 1. */
  readonly maxEventDepth: number;
  /** How far an event's time may be ahead of the server's. */
  readonly maxFutureMs: number;
  /** Called once for each slice of a large input. It stops the work by throwing, as when the heap is too full. */
  readonly checkpoint?: () => void;
}

export const defaultIngestLimits: IngestLimits = {
  maxBodyBytes: 32 * 2 ** 20,
  maxEventBytes: 2 ** 20,
  maxEventDepth: 64,
  maxFutureMs: 60_000,
};
