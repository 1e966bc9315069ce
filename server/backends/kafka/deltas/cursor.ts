/** A cursor: which cluster and pattern it belongs to, and a place in each partition of the deltas topic. */

import { Problem } from "../../../errors/problem.ts";
import { placeOf } from "../../standalone/deltas/cursor.ts";
import type { DeltaCounts } from "./chunk.ts";

/** The counts say what has been read, so a repeat is dropped and a gap is seen. The offset says where to look next. */
export interface Place extends DeltaCounts {
  readonly offset: number;
}

const shape = /^(k\w+-\w+-\d+)\.([\w.-]+)$/;
const placeShape = /^[0-9a-z]{1,10}(-[0-9a-z]{1,10}){2}$/;

export function writeCursor(identity: string, places: readonly Place[]): string {
  const texts = places.map(({ offset, deltas, truncations }) =>
    [offset, deltas, truncations].map((n) => n.toString(36)),
  );
  return [identity, ...texts.map((numbers) => numbers.join("-"))].join(".");
}

/** Undefined for a cursor of another log: another cluster, one node, or an earlier pattern of the same name. */
export function readCursor(cursor: string, identity: string, partitions: number): Place[] | undefined {
  const [, owner, rest = ""] = shape.exec(cursor) ?? [];
  // This throws unless the cursor is that of a server without Kafka.
  if (owner === undefined) placeOf(cursor);
  if (owner !== identity) return undefined;
  const texts = rest.split(".");
  if (texts.length !== partitions || !texts.every((text) => placeShape.test(text))) {
    throw new Problem(400, "invalid_cursor", "This is not a cursor. Give one exactly as the server sent it.");
  }
  return texts.map((text) => {
    const [offset = 0, deltas = 0, truncations = 0] = text.split("-").map((digits) => Number.parseInt(digits, 36));
    return { offset, deltas, truncations };
  });
}
