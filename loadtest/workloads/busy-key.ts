/**
 * One account that holds `w` events in its window, a millisecond apart, none of which ever matches. Each stream opens
 * with one match on another account, so that a pattern which can match nothing does not pass the check.
 */
import type { Event } from "../../engine/query.ts";
import { risingByHand } from "../by-hand/rising.ts";
import { fraudPattern } from "./fraud.ts";
import { seeded } from "./random.ts";
import { type Payment, startTime, type Workload } from "./workload.ts";

export const windowSizes = [100, 1_000, 10_000, 100_000];
const timed = 500_000;
const high = 1_000_000_000;

export interface FlaggedPayment extends Payment {
  readonly flagged: boolean;
}

interface Parts<E> {
  planted(account: string): E[];
  /** `at` counts from the first timed event, so it is negative while the window fills. */
  event(ts: number, account: string, at: number): E;
}

function busyKey<E extends Event>(
  family: string,
  w: number,
  pattern: Record<string, unknown>,
  parts: Parts<E>,
): Workload<E> {
  const planted = parts.planted("other");
  // A matcher keeps events for `within + lateness`, which is two windows.
  const untimed = planted.length + 2 * w;
  return {
    name: `${family} w=${w}`,
    family,
    patterns: [pattern],
    within: w,
    untimed,
    stream: () =>
      Array.from(
        { length: untimed + timed },
        (_, at) => planted[at] ?? parts.event(startTime + at, "busy", at - untimed),
      ),
    expected: () => 1,
  };
}

function smallPayments(w: number): Workload<Payment> {
  const payment = (ts: number, account: string, amount: number): Payment => ({ type: "payment", ts, account, amount });
  return busyKey("small payments", w, fraudPattern(w), {
    planted: (account) => [5, 5, 500].map((amount, at) => payment(startTime + at, account, amount)),
    event: (ts, account) => payment(ts, account, 1 + (ts % 99)),
  });
}

export function risingPattern(within: number): Record<string, unknown> {
  return {
    sequence: [
      { as: "a", type: "payment" },
      { as: "b", type: "payment", where: "amount > a.amount" },
      { as: "c", type: "payment", where: "flagged and amount > b.amount" },
    ],
    by: "account",
    within,
  };
}

/** Amounts fall, and every hundredth timed event is a flagged one of the same high amount. */
function deadEnds(w: number): Workload<FlaggedPayment> {
  const payment = (ts: number, account: string, amount: number): FlaggedPayment => {
    return { type: "payment", ts, account, amount, flagged: amount === high };
  };
  return {
    ...busyKey("dead ends", w, risingPattern(w), {
      planted: (account) => [1, 2, high].map((amount, at) => payment(startTime + at, account, amount)),
      event: (ts, account, at) => payment(ts, account, at % 100 === 99 ? high : timed - at),
    }),
    byHand: (onDelta) => risingByHand(w, onDelta),
  };
}

/** Random amounts at `w` shops. */
function shopPayments(w: number): Parts<Payment> {
  const payment = (ts: number, account: string, amount: number, shop: number): Payment => {
    return { type: "payment", ts, account, amount, shop };
  };
  return {
    planted: (account) => [high, 1].map((amount, at) => payment(startTime + at, account, amount, 0)),
    event(ts, account, at) {
      const draw = seeded(at);
      return payment(ts, account, (1 + draw(50_000)) / 100, draw(w));
    },
  };
}

/** Every payment reads all three totals of those before it. */
function slidingSet(w: number): Workload<Payment> {
  const pattern = {
    sequence: [
      { as: "earlier", type: "payment", count: { min: 1 } },
      { as: "last", type: "payment" },
    ],
    by: "account",
    within: w,
    where: `sum(earlier.amount) + max(earlier.amount) + count(distinct earlier.shop) > ${high}`,
  };
  return busyKey("sliding set", w, pattern, shopPayments(w));
}

/** An event rule, whose test every payment reads in full. The planted match is a payment after a very large one. */
function history(family: string, w: number, more: { last?: number }, test: string): Workload<Payment> {
  const pattern = {
    on: "payment",
    history: { earlier: { same: "account", for: w, before: true, ...more } },
    within: w,
    where: `${test} >= ${high}`,
  };
  return busyKey(family, w, pattern, shopPayments(w));
}

const historyTotals = (w: number): Workload<Payment> =>
  history(
    "history totals",
    w,
    {},
    "sum(earlier.amount) + coalesce(stddev(earlier.amount), 0) + first(earlier.amount) + count(distinct earlier.shop)",
  );

/** The latest half of the window. */
const historyLast = (w: number): Workload<Payment> =>
  history("history last", w, { last: w / 2 }, "avg(earlier.amount) + last(earlier.amount)");

/** Login, verification, transfer, and so on: a verification lies between every login and every later transfer. */
function blockedAbsence(w: number): Workload {
  const types = ["login", "verification", "transfer"];
  const pattern = {
    sequence: types.map((type) => (type === "verification" ? { as: type, type, absent: true } : { as: type, type })),
    by: "account",
    within: w,
  };
  return busyKey("absence", w, pattern, {
    planted: (account) => ["login", "transfer"].map((type, at) => ({ type, ts: startTime + at, account })),
    event: (ts, account) => ({ type: types[ts % 3] ?? "", ts, account }),
  });
}

export const busyKeys: Workload[] = [
  smallPayments,
  deadEnds,
  slidingSet,
  blockedAbsence,
  historyTotals,
  historyLast,
].flatMap((make) => windowSizes.map((w): Workload => make(w)));
