/** What the process that reads a Parquet file or a workbook is told, and the lines of JSON that it prints. */

export type BinaryFormat = "parquet" | "xlsx";

export interface Job {
  readonly format: BinaryFormat;
  readonly sheet?: string | undefined;
  readonly maxBodyBytes: number;
  readonly maxEventBytes: number;
  readonly maxEventDepth: number;
}

/** An array is the cells of one row. A Parquet file's first row is its column names. A refusal is the last line. */
export type Line =
  | unknown[]
  | { readonly warning: string }
  | { readonly refusal: [code: string, place: string, message: string, status: number] };

export const formatNames: Readonly<Record<BinaryFormat, string>> = { parquet: "Parquet file", xlsx: "workbook" };
