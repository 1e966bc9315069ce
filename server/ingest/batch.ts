/** What the readers of each format hand on: records as they were sent, and where each stood. */

export interface Batch {
  readonly records: readonly unknown[];
  /** `line N`, or the record's JSON pointer. */
  readonly place: (index: number) => string;
  /** Given for the rows of CSV, a sheet or Parquet: their names, in the order written. */
  readonly columns?: readonly string[];
}

/** Input is read in pieces of this size, and other work runs between them. */
export const sliceBytes = 64 * 1024;

/** How many records may wait for a later one to settle how they are to be read. */
export const mostUnsettled = 1_000_000;

export interface Peeked<Piece> {
  readonly head: Piece;
  /** Goes on after `head`. */
  readonly rest: AsyncIterable<Piece>;
  /** True if `head` is known to be all there is. */
  readonly ended: boolean;
}

/** A stream that is quiet for this long is a live one, whose next piece may be hours away. */
const quietMs = 1000;

async function isQuiet(next: Promise<unknown>): Promise<boolean> {
  let timer: NodeJS.Timeout | undefined;
  const quiet = new Promise<boolean>((resolve) => {
    timer = setTimeout(resolve, quietMs, true);
  });
  return Promise.race([quiet, next.then(() => false)]).finally(() => clearTimeout(timer));
}

/** Joins the first pieces of a stream until `enough` holds, or `enoughIfQuiet` does and no more comes, or it ends. */
export async function peek<Piece>(
  pieces: AsyncIterable<Piece>,
  start: Piece,
  join: (head: Piece, next: Piece) => Piece,
  enough: (head: Piece) => boolean,
  enoughIfQuiet?: (head: Piece) => boolean,
): Promise<Peeked<Piece>> {
  const iterator = pieces[Symbol.asyncIterator]();
  let head = start;
  let awaited: Promise<IteratorResult<Piece>> | undefined;
  let ended = false;
  while (!ended && !enough(head)) {
    awaited = iterator.next();
    if (enoughIfQuiet?.(head) && (await isQuiet(awaited))) break;
    const next = await awaited;
    awaited = undefined;
    if (next.done) ended = true;
    else head = join(head, next.value);
  }
  async function* rest(): AsyncGenerator<Piece> {
    const next = await awaited;
    if (next && !next.done) yield next.value;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return { head, rest: rest(), ended };
}

export async function* prepend<Piece>(head: Piece, rest: AsyncIterable<Piece>): AsyncGenerator<Piece> {
  yield head;
  yield* rest;
}
