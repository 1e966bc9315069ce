/** JSON text that both HTTP and WebSocket send. A function named `...Members` gives the inside of an object. */
import type { CountedRow } from "../../engine/engine.ts";
import type { DeltaPage, ScoreText } from "../backends/backend.ts";

export function pageMembers({ version, shadow, cursor, deltas, truncated }: DeltaPage): string {
  const head = `"version":${version},${shadow ? '"shadow":true,' : ""}"cursor":${JSON.stringify(cursor)}`;
  return `${head},"deltas":[${deltas.join(",")}],"truncated":${JSON.stringify(truncated)}`;
}

export const isEmptyPage = (page: DeltaPage): boolean => page.deltas.length === 0 && page.truncated.length === 0;

/** The inside of `{ score, reasons, incomplete }`. */
export function scoreMembers(score: ScoreText): string {
  return score === undefined ? '"score":0,"reasons":[],"incomplete":[]' : score.slice(1, -1);
}

const chunkLength = 64 * 1024;

/** Current matches as `{ count, match }` texts, in chunks of about 64 KB however large a row or small a batch is. */
export async function* rowChunks(batches: AsyncIterable<readonly CountedRow[]>): AsyncGenerator<string[], void> {
  for await (const batch of batches) {
    let chunk: string[] = [];
    let length = 0;
    for (const { count, match } of batch) {
      const row = JSON.stringify({ count, match });
      chunk.push(row);
      length += row.length;
      if (length < chunkLength) continue;
      yield chunk;
      chunk = [];
      length = 0;
    }
    if (chunk.length > 0) yield chunk;
  }
}
