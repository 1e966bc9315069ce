/**
 * Kafka's Fetch request, version 12, with each partition's batches left as bytes. The library's own reader decompresses
 * them all at once, and one batch that it cannot read fails every partition of the response.
 */
import { createAPI, fetchV12, ProtocolError, type Reader } from "@platformatic/kafka";
import type { AbortedTransaction } from "./batches.ts";

interface PartitionAnswer {
  readonly partition: number;
  readonly errorCode: number;
  /** The offset before which every transaction has ended. */
  readonly end: number;
  readonly aborted: readonly AbortedTransaction[];
  readonly batches: Buffer;
}

function readPartition(reader: Reader): PartitionAnswer {
  const partition = reader.readInt32();
  const errorCode = reader.readInt16();
  const [, lastStableOffset] = [reader.readInt64(), reader.readInt64(), reader.readInt64()];
  const aborted = reader.readArray(() => ({ producerId: reader.readInt64(), firstOffset: reader.readInt64() }));
  reader.readInt32(); // The preferred replica.
  const batches = reader.readNullableBytes() ?? Buffer.alloc(0);
  return { partition, errorCode, end: Number(lastStableOffset), aborted, batches };
}

function readResponse(_correlationId: number, _key: number, _version: number, reader: Reader): PartitionAnswer[] {
  reader.readInt32(); // The time for which it was throttled.
  const errorCode = reader.readInt16();
  if (errorCode !== 0) throw new ProtocolError(errorCode);
  reader.readInt32(); // The session.
  const topics = reader.readArray(() => {
    reader.readString();
    return reader.readArray(readPartition);
  });
  return topics.flat();
}

export const fetchBatches = createAPI<Parameters<typeof fetchV12.createRequest>, PartitionAnswer[]>(
  fetchV12.api.key,
  fetchV12.api.version,
  fetchV12.createRequest,
  readResponse,
).async;
