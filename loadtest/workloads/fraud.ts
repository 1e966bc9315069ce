/** Two small payments and then a large one: a million payments 100 ms apart, over 10,000 accounts. */
import { fraudByHand } from "../by-hand/fraud.ts";
import { seeded, sortedBy } from "./random.ts";
import { type Payment, startTime, type Workload } from "./workload.ts";

export const hourMs = 3_600_000;
export const paymentInterval = 100;
const paymentCount = 1_000_000;
const accounts = Array.from({ length: 10_000 }, (_, index) => `acct-${String(index).padStart(4, "0")}`);

export function fraudPattern(within: number, large = 400, type = "payment"): Record<string, unknown> {
  return {
    sequence: [
      { as: "probe1", type, where: "amount < 100" },
      { as: "probe2", type, where: "amount < 100" },
      { as: "big", type, where: `amount > ${large}` },
    ],
    by: "account",
    within,
  };
}

/** An endless feed, in which 30% of the payments are small and 2% large. */
export function paymentFeed(): () => Payment {
  const draw = seeded(1);
  let ts = startTime;
  return () => {
    const kind = draw(100);
    const amount = kind < 30 ? 1 + draw(99) : kind < 32 ? 401 + draw(600) : 100 + draw(301);
    ts += paymentInterval;
    return { type: "payment", ts, account: accounts[draw(accounts.length)] ?? "", amount };
  };
}

/** Counts the fraud pattern's matches among payments with distinct times, in any order. */
export function countFraud(payments: readonly Payment[], large = 400): number {
  const smallTimes = new Map<string, number[]>();
  for (const { account, amount, ts } of payments) {
    if (amount >= 100) continue;
    const times = smallTimes.get(account);
    if (times) times.push(ts);
    else smallTimes.set(account, [ts]);
  }
  let matches = 0;
  for (const big of payments) {
    if (big.amount <= large) continue;
    const probes = smallTimes.get(big.account)?.filter((ts) => ts < big.ts && big.ts - ts < hourMs).length ?? 0;
    matches += (probes * (probes - 1)) / 2;
  }
  return matches;
}

const payments = (length = paymentCount): Payment[] => Array.from({ length }, paymentFeed());
const common = { family: "fraud", patterns: [fraudPattern(hourMs)], within: hourMs, expected: countFraud };

export const fraud: Workload<Payment> = {
  ...common,
  name: "fraud",
  stream: payments,
  byHand: (onDelta) => fraudByHand(hourMs, onDelta),
};

/** 10% of the payments arrive up to a minute behind. */
export const fraudWithStragglers: Workload<Payment> = {
  ...common,
  name: "fraud, stragglers",
  family: "stragglers",
  stream() {
    const draw = seeded(2);
    return sortedBy(payments(), ({ ts }) => (draw(10) === 0 ? ts + draw(60_000) : ts));
  },
};

/** With ids a matcher also ignores repeats and can retract, which neither the peers nor the code by hand do. */
export const fraudWithIds: Workload<Payment> = {
  ...common,
  name: "fraud, ids",
  stream: () => payments().map(({ type, ts, account, amount }, at) => ({ type, id: `p-${at}`, ts, account, amount })),
};

/** Fraud patterns that differ in what they call large. Each of them reads every event. */
export const manyPatterns = [1, 10, 100].map((length): Workload<Payment> => {
  const thresholds = Array.from({ length }, (_, index) => 400 + index);
  return {
    name: `patterns n=${length}`,
    family: "patterns",
    patterns: thresholds.map((large) => fraudPattern(hourMs, large)),
    stream: () => payments(100_000),
    expected: (events) => thresholds.reduce((sum, large) => sum + countFraud(events, large), 0),
  };
});
