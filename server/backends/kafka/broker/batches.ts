/** Reads the record batches that a fetch returns for one partition, and gives the records that a consumer may see. */
import { BATCH_HEAD, IS_COMPRESSED, IS_CONTROL, IS_TRANSACTIONAL, Reader, readRecord } from "@platformatic/kafka";
import { decompress } from "./codecs.ts";
import { reasonOf } from "./errors.ts";

export interface LogRecord {
  readonly offset: number;
  readonly timestamp: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

export interface AbortedTransaction {
  readonly producerId: bigint;
  readonly firstOffset: bigint;
}

export interface BatchesRead {
  readonly records: readonly LogRecord[];
  /** Where to fetch next. */
  readonly next: number;
  /** Why the batch at `next` cannot be read. Given only if nothing came before it. */
  readonly unreadable?: string;
}

/** Where the fields of a batch's header lie. */
const at = {
  length: 8,
  magic: 16,
  attributes: 21,
  lastOffsetDelta: 23,
  firstTimestamp: 27,
  maxTimestamp: 35,
  producerId: 43,
  count: 57,
  records: 61,
} as const;

/** Set in a batch's attributes if the broker stamped it, in which case its records' own times do not count. */
const stampedByBroker = 1 << 3;
/** Once this much is decompressed, the other batches are left for the next fetch. */
const enoughBytes = 8 * 2 ** 20;

/** A fetch may end in the middle of a batch. */
function* wholeBatches(bytes: Buffer): Generator<Buffer> {
  for (let start = 0; start + BATCH_HEAD <= bytes.length; ) {
    const end = start + BATCH_HEAD + bytes.readUInt32BE(start + at.length);
    if (end > bytes.length) return;
    yield bytes.subarray(start, end);
    start = end;
  }
}

function recordsOf(batch: Buffer): { records: LogRecord[]; bytes: number } {
  const attributes = batch.readInt16BE(at.attributes);
  const firstOffset = Number(batch.readBigInt64BE());
  const firstTimestamp = batch.readBigInt64BE(at.firstTimestamp);
  const brokerTime = attributes & stampedByBroker ? batch.readBigInt64BE(at.maxTimestamp) : undefined;
  const body = decompress(attributes & IS_COMPRESSED, batch.subarray(at.records));
  const reader = Reader.from(body);
  const records = Array.from({ length: batch.readInt32BE(at.count) }, () => {
    const { offsetDelta, timestampDelta, key, value } = readRecord(reader);
    const timestamp = Number(brokerTime ?? firstTimestamp + timestampDelta);
    return { offset: firstOffset + offsetDelta, timestamp, key, value };
  });
  return { records, bytes: body.length };
}

/** Leaves out what lies before `from` (a batch comes whole), transaction markers, and aborted transactions. */
export function readBatches(bytes: Buffer, aborted: readonly AbortedTransaction[], from: number): BatchesRead {
  const records: LogRecord[] = [];
  let open = aborted;
  let next = from;
  let decompressed = 0;
  for (const batch of wholeBatches(bytes)) {
    const firstOffset = batch.readBigInt64BE();
    try {
      if (batch[at.magic] !== 2) throw new Error("it has the format of Kafka 0.10 or earlier");
      const attributes = batch.readInt16BE(at.attributes);
      const aborts = (transaction: AbortedTransaction): boolean =>
        transaction.producerId === batch.readBigInt64BE(at.producerId) && transaction.firstOffset <= firstOffset;
      if (attributes & IS_CONTROL) open = open.filter((transaction) => !aborts(transaction));
      else if (!(attributes & IS_TRANSACTIONAL && open.some(aborts))) {
        const read = recordsOf(batch);
        for (const record of read.records) if (record.offset >= from) records.push(record);
        decompressed += read.bytes;
      }
    } catch (error) {
      if (next > from) break;
      return { records, next, unreadable: `the batch at offset ${firstOffset} cannot be read: ${reasonOf(error)}` };
    }
    next = Number(firstOffset) + batch.readInt32BE(at.lastOffsetDelta) + 1;
    if (decompressed >= enoughBytes) break;
  }
  return { records, next };
}
