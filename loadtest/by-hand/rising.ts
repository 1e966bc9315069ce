import type { FlaggedPayment } from "../workloads/busy-key.ts";
import type { OnDelta } from "../workloads/workload.ts";

interface Link {
  readonly payment: FlaggedPayment;
  previous: Link | undefined;
  /** The latest earlier payment of a lower amount. */
  lower: Link | undefined;
}

interface Account {
  last: Link | undefined;
  /** The payments that have a lower one before them: only these can be the middle step. */
  middles: Link[];
  nextCut: number;
}

/** Unlinks whatever is no later than the horizon. */
function cut(account: Account, horizon: number): void {
  for (let link = account.last; link !== undefined; link = link.previous) {
    if (link.lower !== undefined && link.lower.payment.ts <= horizon) link.lower = undefined;
    if (link.previous !== undefined && link.previous.payment.ts <= horizon) link.previous = undefined;
  }
  account.middles = account.middles.filter((link) => link.lower !== undefined && link.payment.ts > horizon);
}

/**
 * Three rising amounts, the last one flagged, for payments that arrive in order and are never retracted.
 * Keeps up to two windows of each account's payments. A flagged payment scans the possible middles.
 */
export function risingByHand(within: number, onDelta: OnDelta): (payment: FlaggedPayment) => void {
  const accounts = new Map<string, Account>();

  function complete(middles: readonly Link[], c: FlaggedPayment, horizon: number): void {
    for (const { payment: b, lower } of middles) {
      if (b.amount >= c.amount) continue;
      for (let link = lower; link !== undefined && link.payment.ts > horizon; link = link.previous) {
        if (link.payment.amount < b.amount) onDelta({ a: link.payment, b, c }, 1);
      }
    }
  }

  return (payment) => {
    if (payment.type !== "payment") return;
    let account = accounts.get(payment.account);
    if (account === undefined) {
      account = { last: undefined, middles: [], nextCut: payment.ts + within };
      accounts.set(payment.account, account);
    }
    if (payment.ts >= account.nextCut) {
      cut(account, payment.ts - within);
      account.nextCut = payment.ts + within;
    }
    if (payment.flagged) complete(account.middles, payment, payment.ts - within);
    let lower = account.last;
    while (lower !== undefined && lower.payment.amount >= payment.amount) lower = lower.lower;
    account.last = { payment, previous: account.last, lower };
    if (lower !== undefined) account.middles.push(account.last);
  };
}
