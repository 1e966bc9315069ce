/**
 * Enters tuples in the columns and indexes of their type. One that is added to a type which has events is filled in
 * slices, from the oldest on, while newer events keep coming. Once it has caught up it is given each as it comes.
 */
import { Source } from "../generate/source.ts";
import type { KeptList } from "../index/kept-list.ts";
import { KeyIndex } from "../index/key-index.ts";
import type { Event } from "../query.ts";
import { FieldColumn } from "../store/field-column.ts";
import { type Attachment, type Projection, type Relation, tuplesBetween } from "../store/relation.ts";
import type { Store } from "../store/store.ts";
import { flags, type Tuple } from "../store/tuple.ts";

export type Project = (tuple: Tuple, event: Event) => void;

const caughtUp = Number.POSITIVE_INFINITY;
const tuplesPerSlice = 512;

export class Projections {
  constructor(
    private readonly store: Store,
    /** Hears that `projectorOf` has become void. */
    private readonly onChange: () => void,
  ) {}

  attach(relation: Relation, projection: Projection): Attachment {
    let attachment = relation.attachments.find((one) => one.projection === projection);
    if (attachment === undefined) {
      attachment = { relation, projection, users: 0, next: 0 };
      relation.attachments = projection.readsEvents
        ? [attachment, ...relation.attachments]
        : [...relation.attachments, attachment];
      for (const { number } of relation.pages) projection.reserve(number);
    }
    attachment.users++;
    return attachment;
  }

  detach(attachment: Attachment): void {
    if (--attachment.users > 0) return;
    const { store } = this;
    const { relation, projection, next } = attachment;
    relation.attachments = relation.attachments.filter((other) => other !== attachment);
    // An index is detached from all its types at once, and is then closed as a whole.
    for (let at = projection.readsEvents ? relation.positionOf(next) - 1 : -1; at >= 0; at--) {
      const tuple = relation.at(at);
      if ((store.flagsOf(tuple) & flags.unindexed) === 0) projection.remove(tuple);
    }
    for (const { number } of relation.pages) projection.vacate(number, store.pages.owners.length);
    this.onChange();
  }

  *catchUp(attachments: readonly Attachment[]): Generator<undefined, void> {
    for (;;) {
      const behind = [...new Set(attachments)].filter(({ next, users }) => next !== caughtUp && users > 0);
      if (behind.length === 0) return;
      behind.sort((one, other) => Number(other.projection.readsEvents) - Number(one.projection.readsEvents));
      const from = behind.reduce((oldest, { next }) => Math.min(oldest, next), caughtUp);
      const relations = [...new Set(behind.map(({ relation }) => relation))];
      const tuples = tuplesBetween(relations, from, caughtUp, tuplesPerSlice);
      for (const tuple of tuples) this.enter(tuple, behind);
      const last = tuples[tuplesPerSlice - 1];
      const next = last === undefined ? caughtUp : this.store.order.arrivalOf(last) + 1;
      for (const attachment of behind) attachment.next = Math.max(attachment.next, next);
      if (next === caughtUp) this.onChange();
      else yield;
    }
  }

  /**
   * For a store that is empty, and has no other writer. While `load` fills it, only the columns follow. Then each index is filled in a pass of its
   * own, which is quicker than filling all at once, since one alone stays in the processor's cache.
   */
  *bulkLoad(load: Generator<undefined, void>): Generator<undefined, void> {
    const all = [...this.store.relations.values()].flatMap(({ attachments }) => attachments);
    const deferred = all.filter(({ projection }) => !projection.readsEvents);
    for (const attachment of deferred) attachment.next = 0;
    this.onChange();
    yield* load;
    for (const index of new Set(deferred.map(({ projection }) => projection))) {
      const relations = deferred.flatMap(({ projection, relation }) => (projection === index ? relation : []));
      for (let tuples = tuplesBetween(relations, 0, caughtUp, tuplesPerSlice); tuples.length > 0; yield) {
        for (const tuple of tuples) index.add(tuple, undefined);
        tuples = tuplesBetween(relations, this.store.order.arrivalOf(tuples.at(-1) ?? 0) + 1, caughtUp, tuplesPerSlice);
      }
    }
    for (const attachment of deferred) attachment.next = caughtUp;
    this.onChange();
  }

  /** The tuples from this arrival on have been taken back. */
  rewind(relation: Relation, arrival: number): void {
    for (const one of relation.attachments) if (one.next !== caughtUp) one.next = Math.min(one.next, arrival);
  }

  /** Before a stored tuple gets a flag. It leaves the kept lists for which `leaves` holds. */
  willFlag(tuple: Tuple, leaves: (list: KeptList) => boolean): void {
    const arrival = this.store.order.arrivalOf(tuple);
    for (const { projection, next } of this.store.relationOf(tuple).attachments) {
      if (arrival < next && projection instanceof KeyIndex) projection.willFlag(tuple, leaves);
    }
  }

  /** The code that a new tuple passes: each field is read once, and each key is looked up once. */
  projectorOf({ attachments }: Relation): Project {
    const source = new Source();
    const lines = attachments.flatMap(({ projection, next }) => {
      if (next !== caughtUp) return [];
      if (!(projection instanceof FieldColumn)) return `${source.constant(projection)}.add(tuple);`;
      return `${source.constant(projection)}.set(tuple, ${source.constant(projection.field.read)}(event));`;
    });
    // A getter of the library's caller may throw, and the tuple must then be in none of them.
    const undo = (tuple: Tuple, done: number): void => {
      for (const { projection } of attachments
        .filter(({ next }) => next === caughtUp)
        .slice(0, done)
        .reverse())
        projection.remove(tuple);
      this.store.flag(tuple, flags.unindexed);
    };
    return source.compile(`return function project(tuple, event) {
      let done = 0;
      try {
        ${lines.map((line) => `${line} done++;`).join("\n")}
      } catch (error) {
        ${source.constant(undo)}(tuple, done);
        throw error;
      }
    };`);
  }

  private enter(tuple: Tuple, behind: readonly Attachment[]): void {
    const { store } = this;
    if ((store.flagsOf(tuple) & flags.unindexed) !== 0) return;
    const own = store.relationOf(tuple);
    const arrival = store.order.arrivalOf(tuple);
    let event: Event | undefined;
    for (const { relation, projection, next } of behind) {
      if (relation !== own || arrival < next) continue;
      if (projection.readsEvents && store.isNeeded(tuple)) event ??= store.eventOf(tuple);
      projection.add(tuple, event);
    }
  }
}
