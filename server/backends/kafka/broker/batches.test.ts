import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { readBatches } from "./batches.ts";

/** One batch each, as a broker gave them after testing/java/Produce.java. The long record takes several blocks. */
const batchOf = (codec: string) => readFileSync(new URL(`fixtures/java.${codec}.batch`, import.meta.url));

function moved(batch: Buffer, firstOffset: number): Buffer {
  const copy = Buffer.from(batch);
  copy.writeBigInt64BE(BigInt(firstOffset));
  return copy;
}

test.each(["gzip", "snappy", "lz4", "zstd"])("a batch that the Java producer compressed with %s is read", (codec) => {
  const { records, next } = readBatches(batchOf(codec), [], 0);
  expect(records.map(({ offset, value }) => [offset, value && String(value)])).toEqual([
    [0, `${codec} é`],
    [1, null],
    [2, "ab".repeat(70_000)],
    [3, "last"],
  ]);
  expect(next).toBe(4);
});

test("records before the offset asked for, and a batch that the fetch cut short, are left out", () => {
  const { records, next } = readBatches(
    Buffer.concat([batchOf("zstd"), moved(batchOf("lz4"), 4).subarray(0, 100)]),
    [],
    2,
  );
  expect({ offsets: records.map(({ offset }) => offset), next }).toEqual({ offsets: [2, 3], next: 4 });
});

test.each([
  ["an unknown codec", 22, 7, "its compression (number 7) is unknown"],
  ["an old format", 16, 1, "it has the format of Kafka 0.10 or earlier"],
  ["damaged bytes", 61, 0, "incorrect header check"],
])("a batch with %s is named, after those before it have been read", (_, position, byte, reason) => {
  const bad = moved(batchOf("gzip"), 4);
  bad[position] = byte;
  expect(readBatches(Buffer.concat([batchOf("snappy"), bad]), [], 0)).toEqual({ records: expect.any(Array), next: 4 });
  expect(readBatches(bad, [], 4)).toEqual({
    records: [],
    next: 4,
    unreadable: `the batch at offset 4 cannot be read: ${reason}`,
  });
});
