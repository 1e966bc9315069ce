/**
 * What is held for one `by` key: the lists of its indexes, and a short queue of tuples that are not indexed yet.
 * It exists only while it has tuples.
 */
import type { Key } from "../query.ts";
import type { OrderedList } from "./list.ts";
import type { Tuple } from "./tuple.ts";

export class Partition {
  size = 0;
  /** The bits of the marks that some tuple here may carry. */
  marked = 0;
  /** No tuple here comes after it. It may itself be gone. */
  latest: Tuple | undefined = undefined;
  front: Tuple | undefined = undefined;
  private back: Tuple | undefined = undefined;
  lists: (OrderedList | undefined)[] | undefined = undefined;
  maps: (Map<Key, OrderedList> | undefined)[] | undefined = undefined;

  constructor(readonly key: Key) {}

  enqueue(tuple: Tuple): void {
    if (this.back === undefined) this.front = tuple;
    else this.back.next = tuple;
    this.back = tuple;
    tuple.waiting = true;
  }

  /** Costs the tuple's distance from the front. */
  dequeue(tuple: Tuple): void {
    let previous: Tuple | undefined;
    for (let at = this.front; at !== undefined && at !== tuple; at = at.next) previous = at;
    if (previous === undefined) this.front = tuple.next;
    else previous.next = tuple.next;
    if (this.back === tuple) this.back = previous;
    tuple.next = undefined;
    tuple.waiting = false;
  }
}
