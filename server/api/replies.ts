/** JSON text that both HTTP and WebSocket send. A function named `...Members` gives the inside of an object. */
import type { CountedRow } from "../../engine/engine.ts";
import type { DeltaPage, Published } from "../backends/backend.ts";

export function pageMembers({ version, cursor, deltas, truncated }: DeltaPage): string {
  const head = `"version":${version},"cursor":${JSON.stringify(cursor)}`;
  return `${head},"deltas":[${deltas.join(",")}],"truncated":${JSON.stringify(truncated)}`;
}

export const isEmptyPage = (page: DeltaPage): boolean => page.deltas.length === 0 && page.truncated.length === 0;

const repeatsWarning =
  'The request has duplicates, and "deltas" leaves out what they changed when they were first sent. So no deltas does ' +
  "not mean no match. Read the pattern's /deltas or /matches.";

export function publishedMembers(published: Published, inputWarnings: readonly string[]): string {
  const { accepted, duplicates, late, warnings, deltas, truncated = [] } = published;
  const all = [...inputWarnings, ...warnings];
  if (deltas && duplicates > 0) all.push(repeatsWarning);
  const said = all.length === 0 ? "[]" : JSON.stringify(all);
  const counts = `"accepted":${accepted},"duplicates":${duplicates},"late":${late},"warnings":${said}`;
  return deltas ? `${counts},"deltas":[${deltas.join(",")}],"truncated":${JSON.stringify(truncated)}` : counts;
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
