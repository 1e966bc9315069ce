/** Reads a snapshot of the current matches without keeping the event loop, and stops when its reader has left. */
import type { CountedRow, Snapshot } from "../../engine/engine.ts";
import { finishInSlices, nextSlice, sliceMs } from "../capacity/slices.ts";

const rowsPerBatch = 256;

/** No batch is empty. The snapshot is closed when the batches end, or the signal aborts, even if none was read. */
export function batchesOf(snapshot: Snapshot, signal: AbortSignal): AsyncGenerator<CountedRow[], void> {
  const close = (): void => {
    signal.removeEventListener("abort", close);
    snapshot.close();
  };
  if (signal.aborted) close();
  else signal.addEventListener("abort", close);
  async function* thenClosed(): AsyncGenerator<CountedRow[], void> {
    try {
      signal.throwIfAborted();
      yield* readBatches(snapshot, signal);
    } finally {
      close();
    }
  }
  return thenClosed();
}

async function* readBatches(snapshot: Snapshot, signal: AbortSignal): AsyncGenerator<CountedRow[], void> {
  let batch: CountedRow[] = [];
  let until = performance.now() + sliceMs;
  for (const row of snapshot.matches()) {
    if (row && batch.push(row) < rowsPerBatch) continue;
    const due = performance.now() >= until;
    if (batch.length > 0 && (row || due)) {
      yield batch;
      batch = [];
    }
    if (due) until = await nextSlice();
    signal.throwIfAborted();
  }
  if (batch.length > 0) yield batch;
}

/** Closes the snapshot. */
export function countOf(snapshot: Snapshot, signal: AbortSignal): Promise<number> {
  return finishInSlices(snapshot.count(), signal).finally(() => snapshot.close());
}
