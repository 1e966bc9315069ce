/** A header's cells -> the names of the columns. */
import { located, option, show, type Warnings } from "../messages.ts";
import { filledIn, sampleRows } from "./header.ts";
import type { Row } from "./syntax.ts";

/** A column without a name is named for its position, and one whose name is taken gets a number. */
export function namesOf(cells: readonly string[], place: string, warnings: Warnings): string[] {
  const names = new Set<string>();
  for (const [index, cell] of cells.entries()) {
    const written = (index === 0 ? cell.replace(/^# ?(?=\w+$)/, "") : cell) || `column_${index + 1}`;
    let name = written;
    while (names.has(name)) name += `_${index + 1}`;
    if (name !== written) {
      const message = `Two columns are named ${show(written)}, so the later one is called ${show(name)}.`;
      warnings.add("same name", () => located(place, message));
    }
    names.add(name);
  }
  return [...names];
}

export const widthOf = (cells: readonly string[]): number => cells.findLastIndex((cell) => cell.trim() !== "") + 1;

/** `12,50` without quotes also gives every row one more cell. */
const endsInDecimals = ({ cells }: Row): boolean => /(?:^|,)\W{0,2}\d+,\d{1,3}$/.test(cells.slice(-2).join(","));

/** How many columns there are: more than the header names, if all the first rows have the same extra cells. */
export function columnCount(named: number, firstRows: readonly Row[], delimiter: string): number {
  const rows = firstRows.slice(0, sampleRows).filter((row) => filledIn(row) > 0);
  const length = rows[0]?.cells.length ?? 0;
  if (rows.length < 2 || rows.some(({ cells }) => cells.length !== length)) return named;
  if (delimiter === "," && rows.every(endsInDecimals)) return named;
  return Math.max(named, ...rows.map(({ cells }) => widthOf(cells)));
}

export function unnamedWarning(named: number, count: number): string {
  const names = count > named + 1 ? `column_${named + 1} to column_${count}` : `column_${count}`;
  return (
    `The header names ${named} columns, but the rows have ${count}. The rest were read as ${names}. ` +
    `To name them all, set ${option("columns")} and ${option("headerLine")}.`
  );
}
