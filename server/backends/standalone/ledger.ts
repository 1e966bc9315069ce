/**
 * The matchers, together with what it takes to store them. It is ahead of the disk by the jobs since the last commit,
 * so if a commit or a job fails it is thrown away, and `recover` makes another.
 */
import type { CompiledPattern } from "../../../patterns/compiled.ts";
import type { Pausable } from "../../../runtime/pausable.ts";
import type { PutOptions, Runtime } from "../../../runtime/runtime.ts";
import { Book, type View } from "./book.ts";
import type { EventLog } from "./event-log.ts";
import type { Journal } from "./journal.ts";
import { type CountersRecord, keys, type Table, tables } from "./store/format.ts";
import type { Writes } from "./store/record.ts";
import type { Trimmer } from "./trimmer.ts";

export interface Commit {
  readonly writes: Writes;
  /** What readers may see once it is durable. Undefined for a pattern that was deleted. */
  readonly views: ReadonlyMap<string, View | undefined>;
  /** Whether it left some trimming for the next. */
  readonly untidy: boolean;
}

/** What a commit removes: nothing, deltas past their size, or all that has grown old. */
export type Trimming = "none" | "size" | "all";

/** How many spans of the event log a commit sweeps when it trims all. */
const thoroughVisits = 128;

export class Ledger {
  private views = new Map<string, View | undefined>();
  private abandoned: Table[] = [];
  private patternsChanged = false;

  constructor(
    readonly matchers: Runtime,
    readonly journal: Journal,
    private readonly events: EventLog,
    private readonly trimmer: Trimmer,
    private nextCommit: number,
  ) {}

  /** The pattern as it is now, which may not be durable yet. */
  view(name: string): View | undefined {
    const book = this.journal.books.get(name);
    book?.deltas.cut(this.journal.writes);
    return book?.view();
  }

  *put(name: string, compiled: CompiledPattern, options: PutOptions): Pausable<void> {
    const pattern = yield* this.matchers.put(name, compiled, options);
    const book = this.journal.books.get(name);
    if (book) {
      this.abandoned.push(tables.alerts.within(book.pattern.serial));
      book.pattern = pattern;
    } else this.journal.books.set(name, new Book(pattern.serial, pattern));
    this.patternsChanged = true;
  }

  delete(name: string): void {
    const { books, writes } = this.journal;
    const book = books.get(name);
    if (!book) return;
    this.matchers.delete(name);
    books.delete(name);
    writes.remove(tables.definitions.key(book.number));
    writes.remove(tables.states.key(book.number));
    this.abandoned.push(tables.deltas.within(book.number), tables.alerts.within(book.pattern.serial));
    this.views.set(name, undefined);
    this.patternsChanged = true;
  }

  /** Takes all that has happened since the last commit. No job and no other commit may be under way. */
  close(trimming: Trimming): Commit {
    const { matchers, trimmer, views } = this;
    const { books } = this.journal;
    const writes = this.journal.close(this.nextCommit);
    this.events.save(matchers, writes, trimming === "all" ? thoroughVisits : 0);
    const untidy =
      trimming === "all"
        ? trimmer.trimOld(books.values(), writes)
        : trimming === "size" && trimmer.trimToSize(books.values(), writes);
    for (const [name, book] of books) {
      const view = book.save(writes);
      if (view) views.set(name, view);
    }

    if (this.patternsChanged) writes.put(keys.types, JSON.stringify(matchers.state().shelves));
    if (!writes.isEmpty) {
      const { nextArrival, nextSerial } = matchers;
      const counters: CountersRecord = { nextArrival, nextSerial, nextCommit: ++this.nextCommit };
      writes.put(keys.counters, JSON.stringify(counters));
    }
    for (const table of this.abandoned) trimmer.abandon(table);
    this.abandoned = [];
    this.views = new Map();
    this.patternsChanged = false;
    return { writes, views, untidy };
  }
}
