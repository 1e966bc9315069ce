/** What a consumer may see of the record batches that a fetch returns. */
import { IS_CONTROL, IS_TRANSACTIONAL, type RecordsBatch } from "@platformatic/kafka";

export interface LogRecord {
  readonly offset: number;
  readonly timestamp: number;
  readonly key: Buffer | null;
  readonly value: Buffer | null;
}

interface Aborted {
  readonly producerId: bigint;
  readonly firstOffset: bigint;
}

/** Set in a batch's attributes if the broker stamped it, in which case its records' own times do not count. */
const stampedByBroker = 1 << 3;

/**
 * Leaves out what lies before `from` (a batch comes whole), transaction markers, and aborted transactions. The library's
 * filter knows only one aborted transaction for each producer in a fetch.
 */
export function committedRecords(
  batches: readonly RecordsBatch[],
  aborted: readonly Aborted[],
  from: number,
): LogRecord[] {
  const records: LogRecord[] = [];
  let open = aborted;
  for (const batch of batches) {
    const aborts = (transaction: Aborted): boolean =>
      transaction.producerId === batch.producerId && transaction.firstOffset <= batch.firstOffset;
    if (batch.attributes & IS_CONTROL) {
      open = open.filter((transaction) => !aborts(transaction));
      continue;
    }
    if (batch.attributes & IS_TRANSACTIONAL && open.some(aborts)) continue;
    for (const { offsetDelta, timestampDelta, key, value } of batch.records) {
      const offset = Number(batch.firstOffset) + offsetDelta;
      const time = batch.attributes & stampedByBroker ? batch.maxTimestamp : batch.firstTimestamp + timestampDelta;
      if (offset >= from) records.push({ offset, timestamp: Number(time), key, value });
    }
  }
  return records;
}
