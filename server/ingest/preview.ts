/** The first rows of a file as they were written, and the fields that would be taken as time, type and id. */
import { isRecord } from "../../patterns/expression/lookup.ts";
import { type Fields, keyLike, standardTimeKey, wrappedHint } from "./fields.ts";
import { Warnings } from "./messages.ts";
import type { EventOptions, IngestLimits } from "./options.ts";
import { type Labels, readRecords } from "./records.ts";
import { InputSize } from "./size.ts";

export interface Preview {
  readonly columns: string[];
  readonly rows: Fields[];
  readonly time: string | null;
  readonly type: string | null;
  readonly id: string | null;
  readonly warnings: string[];
}

const mostRows = 20;

/** Reads no further than it must, so a file of text may be cut short after its first rows. */
export async function previewFile(
  file: Buffer,
  labels: Labels,
  options: EventOptions,
  limits: IngestLimits,
): Promise<Preview> {
  const warnings = new Warnings();
  const rows: Fields[] = [];
  let header: readonly string[] | undefined;
  for await (const batch of readRecords(file, labels, { options, limits, warnings, size: new InputSize(limits) })) {
    header ??= batch.columns;
    rows.push(...batch.records.slice(0, mostRows - rows.length).filter(isRecord));
    if (rows.length === mostRows) break;
  }
  const wrapped = rows.length === 1 ? wrappedHint(rows[0]) : "";
  if (wrapped !== "") warnings.add("wrapped", () => `The input is one event.${wrapped}`);
  const find = (keyOf: (row: Fields) => string | undefined): string | null => rows.map(keyOf).find(Boolean) ?? null;
  return {
    columns: [...new Set([...(header ?? []), ...rows.flatMap(Object.keys)])],
    rows,
    time: options.time ?? find(standardTimeKey),
    type: options.typeField ?? find((row) => keyLike(row, "type")),
    id: options.id ?? find((row) => keyLike(row, "id")),
    warnings: warnings.list(),
  };
}
