import type { Payment } from "../workloads/workload.ts";

type OnMatch = (match: { probe1?: Payment; probe2?: Payment; big: Payment }, diff: number) => void;

/**
 * Two small payments and then a large one, for payments that arrive in order and are never retracted.
 * Keeps each account's small payments; trims them when the account is next seen, and sweeps once a window.
 */
export function fraudByHand(within: number, onDelta: OnMatch): (payment: Payment) => void {
  const probesOf = new Map<string, Payment[]>();
  let nextSweep = 0;

  function trim(probes: Payment[], horizon: number): void {
    for (let oldest = probes[0]; oldest !== undefined && oldest.ts <= horizon; oldest = probes[0]) probes.shift();
  }

  function sweep(horizon: number): void {
    for (const [account, probes] of probesOf) {
      trim(probes, horizon);
      if (probes.length === 0) probesOf.delete(account);
    }
  }

  return (payment) => {
    const { amount, account, ts } = payment;
    if (payment.type !== "payment" || (amount >= 100 && amount <= 400)) return;
    if (ts >= nextSweep) {
      sweep(ts - within);
      nextSweep = ts + within;
    }
    const probes = probesOf.get(account);
    if (probes === undefined) {
      if (amount < 100) probesOf.set(account, [payment]);
      return;
    }
    trim(probes, ts - within);
    if (amount < 100) {
      probes.push(payment);
      return;
    }
    for (let second = 1; second < probes.length; second++) {
      for (let first = 0; first < second; first++) {
        onDelta({ probe1: probes[first], probe2: probes[second], big: payment }, 1);
      }
    }
  };
}
