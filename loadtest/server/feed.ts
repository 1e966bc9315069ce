/** What the server's benchmarks send, and what they should be pushed in return. */
import { fraudByHand } from "../by-hand/fraud.ts";
import { fraudPattern, hourMs, paymentFeed, paymentInterval } from "../workloads/fraud.ts";
import { startTime } from "../workloads/workload.ts";

/** More than the two windows that a pattern keeps, so that the measured events match and expire at the usual rate. */
export const fillingEvents = 75_000;

const idDigits = 10;
const tsDigits = 13;
const zero = 48;

/** Writes `value` so that it ends just before `end`, over what is there. */
function putDigits(bytes: Buffer, end: number, value: number): void {
  for (let at = end - 1, rest = value; rest > 0; at--) {
    const tens = Math.floor(rest / 10);
    bytes[at] = zero + rest - 10 * tens;
    rest = tens;
  }
}

/**
 * The fraud workload without end, as JSON. Each payment has a new id and a later time.
 * Payments are filled into blanks of one width: joining strings is slower than the server that only parses.
 */
export class Feed {
  private readonly next = paymentFeed();
  private readonly blank: Buffer;
  private readonly ends: { id: number; ts: number; account: number; amount: number };
  /** How many payments have been taken. */
  taken = 0;

  constructor(type = "payment") {
    const id = `{"type":"${type}","id":"pay-${"0".repeat(idDigits)}`;
    const ts = `${id}","ts":${"0".repeat(tsDigits)}`;
    const account = `${ts},"account":"acct-0000`;
    const amount = `${account}","amount":    `;
    this.blank = Buffer.from(`${amount}},`);
    this.ends = { id: id.length, ts: ts.length, account: account.length, amount: amount.length };
  }

  /** The next payments, separated by commas, between two pieces of ASCII text. */
  take(count: number, before: string, after: string): Buffer {
    const width = this.blank.length;
    const end = before.length + count * width - 1;
    const bytes = Buffer.allocUnsafe(end + after.length).fill(this.blank, before.length, end);
    bytes.write(before, "latin1");
    bytes.write(after, end, "latin1");
    const ends = this.ends;
    for (let at = before.length; at < end; at += width) {
      const { ts, account, amount } = this.next();
      putDigits(bytes, at + ends.id, this.taken++);
      putDigits(bytes, at + ends.ts, ts);
      for (let back = 1; back <= 4; back++) bytes[at + ends.account - back] = account.charCodeAt(account.length - back);
      putDigits(bytes, at + ends.amount, amount);
    }
    return bytes;
  }

  /** One object, or an array of more, after the text that `head` makes of its length. */
  body(count: number, head = (_length: number): string => ""): Buffer {
    const [open, close] = count === 1 ? ["", ""] : ["[", "]"];
    return this.take(count, head(count * this.blank.length - 1 + open.length + close.length) + open, close);
  }
}

/** A payment's place in the feed, from 0. */
export const placeOf = (ts: number): number => (ts - startTime) / paymentInterval - 1;

/**
 * The fraud pattern over events of this type. Requests on different connections overtake each other, so its lateness
 * covers several times the events in flight.
 */
export function patternFor(type: string, eventsInFlight: number, large?: number): Record<string, unknown> {
  return { ...fraudPattern(hourMs, large, type), lateness: Math.max(hourMs, 8 * eventsInFlight * paymentInterval) };
}

interface Timed {
  readonly ts: number;
}
export interface FraudMatch {
  readonly probe1: Timed;
  readonly probe2: Timed;
  readonly big: Timed & { readonly amount: number };
}

/** Adds up deltas to a count and a checksum that do not depend on their order. */
export class Tally {
  count = 0;
  checksum = 0;

  add({ probe1, probe2, big }: FraudMatch, diff: number): void {
    let hash = 0;
    for (const { ts } of [probe1, probe2, big]) hash = Math.imul(hash ^ (hash >>> 15) ^ placeOf(ts), 0x85ebca6b);
    this.count += diff;
    this.checksum = (this.checksum + Math.imul(hash, diff)) | 0;
  }
}

/** The tally of the feed's first `events` payments, from the matcher written by hand. */
export function expectedTally(events: number, large = 400): Tally {
  const tally = new Tally();
  const insert = fraudByHand(hourMs, ({ probe1, probe2, big }, diff) => {
    if (probe1 && probe2 && big.amount > large) tally.add({ probe1, probe2, big }, diff);
  });
  const next = paymentFeed();
  for (let at = 0; at < events; at++) insert(next());
  return tally;
}
