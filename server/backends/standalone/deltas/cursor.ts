/**
 * A place in one pattern's deltas, and its text. Each pattern draws a new epoch each time that the server starts, so a
 * position means nothing in another folder, in a namesake, or in what a restored backup has written since.
 */
import { randomBytes } from "node:crypto";
import { Problem } from "../../../errors/problem.ts";

export interface Place {
  /** That of the entry before the place. */
  readonly epoch: string;
  /** How many entries lie before it. */
  readonly position: number;
}

export const newEpoch = (): string => randomBytes(8).toString("hex");

export const cursorOf = ({ epoch, position }: Place): string => `${epoch}-${position}`;

/** Such a cursor is well formed, but from another store. */
export const isOfCluster = (cursor: string): boolean => /^k\w+-\w+-\d+\./.test(cursor);

export function placeOf(cursor: string): Place {
  const [, epoch, position] = /^([0-9a-f]{16})-(0|[1-9]\d{0,14})$/.exec(cursor) ?? [];
  if (epoch === undefined) {
    throw new Problem(400, "invalid_cursor", 'That is not a cursor. Give one that the server sent, or "earliest".');
  }
  return { epoch, position: Number(position) };
}

export function cursorExpired(oldest: Place): Problem {
  const detail =
    "The deltas after that cursor are not kept: it is older than deltaRetention and deltaRetentionBytes allow, or is " +
    'from another pattern or data folder. Go on from "oldest".';
  return new Problem(410, "cursor_expired", detail, [], { oldest: cursorOf(oldest) });
}
