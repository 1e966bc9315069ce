/** Values -> CSV in which a spreadsheet finds no formula. */
import { stringify } from "csv-stringify/sync";

export type Cell = string | number | undefined;

/** What a spreadsheet would run, also after spaces or in its full-width spelling. */
const formula = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
const negativeNumber = /^-\d+(?:\.\d+)?$/;

/** A number in a column named `ts` is shown as a time. */
export function cellOf(name: string, value: unknown): Cell {
  if (typeof value === "number") {
    const time = new Date(name === "ts" || name.endsWith(".ts") ? value : Number.NaN);
    return Number.isNaN(time.getTime()) ? value : time.toISOString().replace(".000Z", "Z");
  }
  return value === null ? undefined : typeof value === "string" ? value : JSON.stringify(value);
}

/** Such as `007`, `1e5` or a card's 19 digits. */
const changesAsNumber = (text: string): boolean =>
  /^[\d.e+-]+$/i.test(text) && ![text, "NaN"].includes(String(Number(text)));

/** `quoteCodes` quotes text that would change if it were read as a number. */
export function csvOf(rows: Cell[][], { quoteCodes = false } = {}): string {
  const asText = (text: string): string => (formula.test(text) && !negativeNumber.test(text) ? `'${text}` : text);
  // Where a spreadsheet splits at semicolons or tabs, a formula could start in the middle of our cell.
  const string = (text: string) => ({
    value: asText(text).replace(/(?<=[;\t\n\r])(?=[ "]*[=+\-@＝＋－＠])/g, "'"),
    quoted: quoteCodes && changesAsNumber(text),
  });
  return stringify(rows, { cast: { string }, quoted_match: /[;\t\r]/ });
}
