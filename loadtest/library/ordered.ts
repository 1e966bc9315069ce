/** The engine's ordered list beside the red-black tree of `bintrees`, on the three things that an index does. */
import { RBTree } from "bintrees";
import { OrderedList } from "../../engine/index/list.ts";
import { Partition } from "../../engine/index/partition.ts";
import { Tuple } from "../../engine/index/tuple.ts";
import type { IndexJob, Work } from "../harness/job.ts";
import { timed } from "../harness/stopwatch.ts";
import { seeded } from "../workloads/random.ts";

const held = 10_000;
const writes = 500_000;
const scans = 2_000;

interface Index {
  insert(tuple: Tuple): void;
  remove(tuple: Tuple): void;
  /** Visits every tuple, in order. */
  each(visit: (tuple: Tuple) => void): void;
}

function orderedList(): Index {
  const list = new OrderedList(0);
  return {
    insert: (tuple) => list.insert(tuple),
    remove: (tuple) => list.remove(tuple),
    each: (visit) => list.each(0, list.size, visit),
  };
}

const keyOf = (tuple: Tuple): number => Number(tuple.values[0]);
const compare = (left: Tuple, right: Tuple): number => keyOf(left) - keyOf(right) || left.arrival - right.arrival;

function redBlackTree(): Index {
  const tree = new RBTree(compare);
  return {
    insert: (tuple) => tree.insert(tuple),
    remove: (tuple) => tree.remove(tuple),
    each: (visit) => tree.each(visit),
  };
}

/** Inserts the tuples from `from` to `to`, and removes each again once `held` more have come. */
function slide(index: Index, tuples: readonly Tuple[], from: number, to: number): void {
  for (let at = from; at < to; at++) {
    const fresh = tuples[at];
    const old = at >= held && tuples[at - held];
    if (fresh) index.insert(fresh);
    if (old) index.remove(old);
  }
}

export function measureIndex({ contender, operation }: IndexJob): Work {
  const draw = seeded(4);
  const partition = new Partition(0);
  const tuples = Array.from({ length: held + 2 * writes }, (_, at) => {
    const key = operation === "append" ? at : draw(1_000_000);
    return new Tuple({ type: "t", ts: at }, at, at, 1, [key], partition);
  });
  const index = contender === "bintrees" ? redBlackTree() : orderedList();
  slide(index, tuples, 0, held + writes);
  const writing = timed(() => slide(index, tuples, held + writes, tuples.length));

  let steps = 0;
  const visit = (tuple: Tuple): void => {
    steps += tuple.fits;
  };
  const scanning = timed(() => {
    for (let scan = operation === "scan" ? scans : 0; scan > 0; scan--) index.each(visit);
  });

  const expected = tuples.slice(-held).sort(compare).reverse();
  index.each((tuple) => {
    if (tuple !== expected.pop()) throw new Error(`${contender} holds the wrong tuples.`);
  });
  if (expected.length > 0) throw new Error(`${contender} lost tuples.`);
  return operation === "scan" ? { ...scanning, steps } : { ...writing, steps: writes };
}
