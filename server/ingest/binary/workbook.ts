/** An .xlsx workbook -> the rows of one sheet, blank ones too. A formula gives the value that was saved with it. */
import { unzipSync } from "fflate";
import readSheets from "read-excel-file/universal";
import { fold } from "../fields.ts";
import { exactNumber } from "../json.ts";
import { option, refusal, show } from "../messages.ts";
import { bodyTooLarge } from "../size.ts";
import type { Job, Line } from "./protocol.ts";

interface Sheet {
  readonly sheet: string;
  readonly data: readonly (readonly unknown[])[];
}

/** A time with no date is stored as a part of day 0, in either of the two calendars. */
const dayZero = /^(?:1899-12-30|1904-01-01)T/;

/** From the archive's list of files, before any is unpacked. None is unpacked beyond the size that is listed. */
function checkArchive(file: Buffer, maxBodyBytes: number): void {
  const names: string[] = [];
  let bytes = 0;
  unzipSync(file, {
    filter({ name, originalSize }) {
      names.push(name);
      bytes += originalSize;
      return false;
    },
  });
  if (!names.includes("xl/workbook.xml")) {
    const message = "This is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV.";
    throw refusal("unsupported_media_type", "", message, 415);
  }
  if (bytes > maxBodyBytes) throw bodyTooLarge(maxBodyBytes, "after decompression");
}

/** A spreadsheet shows 15 digits. Those after them are left over from its arithmetic. */
function parseNumber(spelling: string): number | string {
  const number = exactNumber(spelling);
  if (typeof number === "string" || Number.isInteger(number)) return number;
  return Math.abs(number) < 1e9 ? Number(number.toPrecision(15)) : number;
}

/** A workbook knows no zones, so a time names none. */
function cellOf(value: unknown): unknown {
  if (!(value instanceof Date)) return value;
  // The library rounds down, which turns many whole seconds into the millisecond before.
  const time = new Date(value.getTime() + (value.getUTCMilliseconds() === 999 ? 1 : 0));
  if (Number.isNaN(time.getTime())) return null;
  const text = time.toISOString().replace(/(?:\.000)?Z$/, "");
  return dayZero.test(text) ? text.replace(dayZero, "") : text.replace("T00:00:00", text.includes(".") ? "$&" : "");
}

const namesOf = (sheets: readonly Sheet[]): string =>
  sheets
    .slice(0, 12)
    .map(({ sheet }) => show(sheet))
    .join(", ");

function named(sheets: readonly Sheet[], name: string): Sheet {
  const found = sheets.find(({ sheet }) => fold(sheet) === fold(name)) ?? sheets[Number(name) - 1];
  if (found) return found;
  const message = `The workbook has no sheet ${show(name)}, which ${option("sheet")} names. It has ${namesOf(sheets)}.`;
  throw refusal("invalid_file", "", message);
}

export async function* readWorkbook(file: Buffer, job: Job): AsyncGenerator<Line> {
  checkArchive(file, job.maxBodyBytes);
  const sheets: readonly Sheet[] = await readSheets(new Uint8Array(file).buffer, { parseNumber });
  const filled = sheets.filter(({ data }) => data.length > 0);
  // A cover page has a title and a few notes, but no rows of several cells.
  const firstWithRows = filled.find(({ data }) => data.length > 1 && (data[0]?.length ?? 0) > 1);
  const chosen = job.sheet === undefined ? (firstWithRows ?? filled[0]) : named(sheets, job.sheet);
  if (!chosen) return;
  if (job.sheet === undefined && filled.length > 1) {
    const others = namesOf(filled.filter((sheet) => sheet !== chosen));
    yield {
      warning: `Only the sheet ${show(chosen.sheet)} was read, not ${others}. To choose, set ${option("sheet")}.`,
    };
  }
  for (const row of chosen.data) yield row.slice(0, row.findLastIndex((cell) => cell !== null) + 1).map(cellOf);
}
