import fc from "fast-check";
import { expect, test } from "vitest";
import { runs } from "../../../../patterns/testing/runs.ts";
import type { LogRecord } from "../broker/batches.ts";
import { Chunker } from "../owner/chunker.ts";
import type { Entry } from "../records.ts";
import { Chunk, noLabel } from "./chunk.ts";
import { DeltaReader } from "./reader.ts";
import { emptyTail, Tail, type TailState } from "./tail.ts";

const entryOf = (name: string): Entry => ({ name, revision: 1, generation: 1, version: 1, warm: false, from: [0] });
const entries = [entryOf("p"), entryOf("q")];

/** For each input, the patterns of its deltas. Three deltas fill a chunk. */
type Inputs = number[][];
const deltaOf = (offset: number, index: number) =>
  `{"diff":1,"match":{"n":"${offset}.${index}","pad":"${"x".repeat(40_000)}"}}`;
const names = (deltas: readonly string[]) => deltas.map((text) => /"n":"(.*?)"/.exec(text)?.[1]);

/** What an owner that begins at this mark writes, as it replays all inputs. */
function chunksFrom(mark: TailState, inputs: Inputs) {
  const chunker = new Chunker(0, mark, 2 ** 20);
  for (const [offset, patterns] of inputs.entries()) {
    chunker.begin(offset, offset);
    for (const [index, pattern] of patterns.entries()) chunker.delta(entries[pattern], deltaOf(offset, index));
    chunker.end();
  }
  return chunker.take(noLabel).map(({ value }) => value);
}

function readerOf(records: LogRecord[], tail: Tail, start = 0) {
  const fetch = async (positions: ReadonlyMap<number, number>) => {
    const from = positions.get(0) ?? 0;
    const some = records.slice(from, from + 3);
    return [{ partition: 0, records: some, next: from + some.length, end: records.length, gone: from < start }];
  };
  return new DeltaReader("topic", { fetch, starts: async () => [start] }, tail);
}

async function readAll(reader: DeltaReader, entry: Entry, limit: number, after?: string): Promise<string[]> {
  const page = await reader.page(entry, after, limit, 2 ** 30);
  return page.more ? [...page.deltas, ...(await readAll(reader, entry, limit, page.cursor))] : [...page.deltas];
}

/** Each turn lets an owner write a chunk. One that has not begun does so at the end of the log as it then is. */
function play(inputs: Inputs, turns: number[]) {
  const records: LogRecord[] = [];
  const tail = new Tail([emptyTail]);
  const owners = new Map<number, (Buffer | null)[]>();
  const write = (owner: number): boolean => {
    const unwritten = owners.get(owner) ?? chunksFrom(tail.state(0), inputs);
    owners.set(owner, unwritten);
    const value = unwritten.shift();
    if (!value) return false;
    records.push({ offset: records.length, timestamp: 0, key: null, value });
    for (const chunk of Chunk.allOf(records.slice(-1))) tail.add(0, chunk);
    return true;
  };
  for (const owner of turns) write(owner);
  while (write(-1));
  return { records, tail };
}

test("however owners overlap and wherever they stop, a reader gets each delta once and in order", async () => {
  const inputs = fc.array(fc.array(fc.nat(1), { maxLength: 9 }), { maxLength: 6 });
  const property = fc.asyncProperty(
    inputs,
    fc.array(fc.nat(3), { maxLength: 25 }),
    fc.integer({ min: 1, max: 5 }),
    async (given, turns, limit) => {
      const { records, tail } = play(given, turns);
      for (const [pattern, entry] of entries.entries()) {
        const wanted = given.flatMap((patterns, offset) =>
          patterns.flatMap((one, index) => (one === pattern ? `${offset}.${index}` : [])),
        );
        // A node that starts now has no chunk in its tail, and reads them all from the log.
        for (const from of [tail, new Tail([tail.state(0)])]) {
          const reader = readerOf(records, from);
          expect(names(await readAll(reader, entry, limit))).toEqual(wanted);
          expect(names(await readAll(reader, entry, 100, await reader.rewind(entry, limit)))).toEqual(
            wanted.slice(-limit),
          );
        }
      }
    },
  );
  await fc.assert(property, runs(60));
});

test("a cursor before the start of the log has expired, and names the oldest", async () => {
  const { records, tail } = play([[0], [0], [0]], []);
  const { cursor } = await readerOf(records, tail).page(entries[0], undefined, 1, 2 ** 30);
  const reader = readerOf(records, new Tail([tail.state(0)]), 2);
  const problem = await reader.page(entries[0], cursor, 10, 2 ** 30).catch((error) => error);
  expect(problem).toMatchObject({ status: 410, code: "cursor_expired" });
  expect(names(await readAll(reader, entries[0], 10, problem.extensions.oldest))).toEqual(["2.0"]);
});

test("a match too large for a record is told as a truncation", () => {
  const chunker = new Chunker(4, emptyTail, 2 ** 20);
  chunker.begin(9, 0);
  chunker.delta(entries[0], "x".repeat(2 ** 20));
  chunker.end();
  expect(JSON.parse(String(chunker.take(noLabel)[0].value))).toMatchObject({
    deltas: [],
    truncated: [{ type: "match_too_large", id: "4-9" }],
  });
});
