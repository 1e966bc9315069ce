/** A Parquet file -> its column names, and then its rows. Keeps the columns of one row group at a time. */
import { brotliDecompressSync, gunzipSync } from "node:zlib";
import { type Compressors, parquetMetadata, parquetScan, parquetSchema } from "hyparquet";
import { decompressLz4, decompressLz4Raw, decompressSnappy, decompressZstd } from "hyparquet-compressors";
import { bodyTooLarge } from "../size.ts";
import { columnReader, parsers } from "./parquet-values.ts";
import type { Job, Line } from "./protocol.ts";

type Decompress = (input: Uint8Array, length: number) => Uint8Array;

/** Each page says how long it will be, so it is counted first and can then grow no longer. */
function decompressors(maxBodyBytes: number): Compressors {
  let bytes = 0;
  function counted(decompress: Decompress): Decompress {
    return (input, length) => {
      bytes += Math.abs(length);
      if (bytes > maxBodyBytes) throw bodyTooLarge(maxBodyBytes, "after decompression");
      return length === 0 ? new Uint8Array() : decompress(input, length);
    };
  }
  // A copy, since the library takes typed arrays over the result, which must start at an even address.
  const byZlib = (decompress: typeof gunzipSync): Decompress =>
    counted((input, maxOutputLength) => new Uint8Array(decompress(input, { maxOutputLength })));
  return {
    SNAPPY: counted(decompressSnappy),
    GZIP: byZlib(gunzipSync),
    BROTLI: byZlib(brotliDecompressSync),
    ZSTD: counted((input, length) => decompressZstd(input, new Uint8Array(length))),
    LZ4: counted(decompressLz4),
    LZ4_RAW: counted(decompressLz4Raw),
  };
}

export async function* readParquet(bytes: Buffer, { maxBodyBytes, maxEventDepth }: Job): AsyncGenerator<Line> {
  const file = new Uint8Array(bytes).buffer;
  const metadata = parquetMetadata(file);
  const chunks = metadata.row_groups.flatMap(({ columns }) => columns);
  // Millions of equal values can take a few bytes, but as rows each takes at least one.
  const values = chunks.reduce((sum, chunk) => sum + Number(chunk.meta_data?.num_values ?? 0), 0);
  if (values > maxBodyBytes) throw bodyTooLarge(maxBodyBytes, "after decompression");

  const fields = parquetSchema(metadata).children.map(({ element }) => ({
    column: element.name,
    read: columnReader(element, maxEventDepth),
  }));
  yield fields.map(({ column }) => column);
  const compressors = decompressors(maxBodyBytes);
  const scan = await parquetScan({ file, metadata, compressors, parsers, utf8: false, useOffsetIndex: false });
  for (const range of scan.ranges) {
    const rows = range.rowEnd - range.rowStart;
    const columns: ArrayLike<unknown>[] = [];
    for (const { column } of fields) {
      const data = await scan.readColumn({ column, ...range });
      if (data.length !== rows) throw new Error(`the column ${column} has ${data.length} of ${rows} values`);
      columns.push(data);
    }
    for (let row = 0; row < rows; row++) yield fields.map(({ read }, at) => read(columns[at]?.[row]));
  }
}
