/**
 * All tuples that a query holds: in the indexes of their partition, and on one timeline.
 * Keeps a tuple until it is removed or expires, and a partition while it has tuples. The timeline is the one queue of
 * expiry, so quiet keys are freed as surely as busy ones. A write costs one write to each index that the tuple is in.
 */
import type { Twins } from "./change/twins.ts";
import type { Partitions } from "./generate/admit.ts";
import { OrderedList } from "./index/list.ts";
import { forgetMarks } from "./index/mark.ts";
import { Partition } from "./index/partition.ts";
import type { StepIndex } from "./index/step-index.ts";
import { type Tuple, timeColumn } from "./index/tuple.ts";
import type { Key } from "./query.ts";

/** On a quiet key most tuples expire before any scan wants them, so up to this many wait unindexed. */
const largestLazyPartition = 32;
/** Expiry is cheaper in batches, so a few tuples may outstay their time. No scan reaches back to them. */
const mostOverdue = 64;
const heldForEachOverdue = 256;

export class Reduct implements Partitions {
  /** Once set, it is told of every tuple that comes and goes. */
  twins: Twins | undefined = undefined;
  private readonly partitions = new Map<Key, Partition>();
  private readonly timeline = new OrderedList(timeColumn);
  private sweepAfter = Number.POSITIVE_INFINITY;

  constructor(private readonly indexes: readonly StepIndex[]) {}

  get size(): number {
    return this.timeline.size;
  }

  partitionOf(key: Key): Partition {
    let partition = this.partitions.get(key);
    if (partition === undefined) {
      partition = new Partition(key);
      this.partitions.set(key, partition);
    }
    return partition;
  }

  find(ts: number, arrival: number): Tuple | undefined {
    const tuple = this.timeline.at(this.timeline.rank(ts, arrival));
    return tuple?.arrival === arrival ? tuple : undefined;
  }

  /** A copy, in event order. */
  tuples(): Tuple[] {
    const tuples: Tuple[] = [];
    this.timeline.each(0, this.size, (tuple) => tuples.push(tuple));
    return tuples;
  }

  add(tuple: Tuple): void {
    this.timeline.insert(tuple);
    if (tuple.ts < this.sweepAfter) this.sweepAfter = tuple.ts;
    this.twins?.add(tuple);
    const { partition } = tuple;
    if (this.timeline.last === tuple || tuple.ts >= (partition.latest ?? tuple).ts) partition.latest = tuple;
    if (++partition.size <= largestLazyPartition) partition.enqueue(tuple);
    else {
      this.catchUp(partition);
      this.index(tuple);
    }
  }

  /** Must come before any scan of the partition. */
  catchUp(partition: Partition): void {
    for (let tuple = partition.front; tuple !== undefined; tuple = partition.front) {
      partition.dequeue(tuple);
      this.index(tuple);
    }
  }

  remove(tuple: Tuple): void {
    this.timeline.remove(tuple);
    this.release(tuple);
  }

  /** Whether enough tuples are older than `horizon` to be worth a sweep. */
  needsSweep(horizon: number): boolean {
    return horizon > this.sweepAfter;
  }

  /** Drops every tuple that is older than `horizon`. */
  sweep(horizon: number): void {
    const timeline = this.timeline;
    for (let old = timeline.takeBelow(horizon); old.length > 0; old = timeline.takeBelow(horizon)) {
      for (const tuple of old) this.release(tuple);
    }
    const spared = Math.min(mostOverdue, Math.floor(timeline.size / heldForEachOverdue));
    this.sweepAfter = timeline.at(spared)?.ts ?? Number.POSITIVE_INFINITY;
  }

  forgetMarks(partition: Partition): void {
    if (partition.marked !== 0) forgetMarks(partition, this.indexes);
  }

  private release(tuple: Tuple): void {
    const { partition } = tuple;
    this.twins?.remove(tuple);
    if (--partition.size === 0) this.partitions.delete(partition.key);
    else if (tuple.waiting) partition.dequeue(tuple);
    else for (const index of this.indexes) index.remove(tuple);
  }

  private index(tuple: Tuple): void {
    for (const index of this.indexes) index.add(tuple);
  }
}
