/** Reads a snapshot of the current matches without keeping the event loop, and stops when its reader has left. */
import { setImmediate as nextTurn } from "node:timers/promises";
import type { CountedRow, Snapshot } from "../../engine/engine.ts";
import { finishInSlices, sliceMs } from "../capacity/slices.ts";

const rowsPerBatch = 256;

/** No batch is empty. */
export async function* batchesOf(snapshot: Snapshot, signal: AbortSignal): AsyncGenerator<CountedRow[], void> {
  let batch: CountedRow[] = [];
  let until = performance.now() + sliceMs;
  for (const row of snapshot.matches()) {
    if (row && batch.push(row) < rowsPerBatch) continue;
    const due = performance.now() >= until;
    if (batch.length > 0 && (row || due)) {
      yield batch;
      batch = [];
    }
    if (due) {
      await nextTurn();
      until = performance.now() + sliceMs;
    }
    signal.throwIfAborted();
  }
  if (batch.length > 0) yield batch;
}

export function countOf(snapshot: Snapshot, signal: AbortSignal): Promise<number> {
  return finishInSlices(snapshot.count(), signal);
}
