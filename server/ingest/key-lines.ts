/** Text -> the bare keys of a table, one a line. Keeps only the line that it is in the middle of. */
import type { Batch } from "./batch.ts";
import { plainSpaces } from "./csv/index.ts";
import { eventTooLarge, located, show } from "./messages.ts";
import type { Reading } from "./records.ts";

/** `#1001` is a key. */
const comment = /^#(?:[\s#]|$)/;

export async function* readKeyLines(
  pieces: AsyncIterable<string>,
  { limits, warnings }: Reading,
): AsyncGenerator<Batch> {
  let line = 0;
  function batchOf(texts: readonly string[]): Batch {
    const records: string[] = [];
    const lines: number[] = [];
    for (const text of texts) {
      const key = text.trim();
      line++;
      if (key.length > limits.maxEventBytes) throw eventTooLarge(`line ${line}`, limits.maxEventBytes);
      if (comment.test(key))
        warnings.add("remark", () => located(`line ${line}`, `${show(key)} was skipped as a comment.`));
      else if (key !== "") {
        records.push(key);
        lines.push(line);
      }
    }
    return { records, place: (index) => `line ${lines[index]}` };
  }
  let unfinished = "";
  for await (const piece of pieces) {
    const texts = (unfinished + plainSpaces(piece)).split("\n");
    unfinished = texts.pop() ?? "";
    yield batchOf(texts);
    if (unfinished.length > limits.maxEventBytes) throw eventTooLarge(`line ${line + 1}`, limits.maxEventBytes);
  }
  yield batchOf([unfinished]);
}
