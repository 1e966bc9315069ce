/**
 * The right answer for a stream with a busy key, whose history is too long for by-hand.ts to scan for every event.
 * Rules on the busy card or address keep running totals for it, and leave every other key to by-hand.ts. It is not timed.
 */
import { type BankPayment, busyCard } from "./bank.ts";
import { byHand, type Counter, codeOf } from "./by-hand.ts";
import { type Filter, type Rule, windowMs } from "./rules.ts";

const centsOf = ({ amount }: BankPayment): number => Math.round(amount * 100);

function testOf(filter: Filter): (event: BankPayment) => boolean {
  const test = new Function("e", `return ${codeOf(filter)};`);
  return (event) => test(event);
}

/** One rule's matches among the payments of one key. */
class SlidingRule {
  matches = 0;
  private readonly members: BankPayment[] = [];
  private start = 0;
  private cents = 0;
  private readonly values = new Map<unknown, number>();
  private readonly isJudged: (event: BankPayment) => boolean;
  private readonly isMember: (event: BankPayment) => boolean;

  constructor(readonly rule: Rule) {
    this.isJudged = testOf(rule.now);
    this.isMember = testOf(rule.prior);
  }

  insert(event: BankPayment): void {
    const after = event.ts - windowMs[this.rule.within];
    for (let old = this.members[this.start]; old !== undefined && old.ts <= after; old = this.members[++this.start]) {
      this.tally(old, -1);
    }
    if (this.isJudged(event) && this.holds(centsOf(event), this.members.length - this.start)) this.matches++;
    if (!this.isMember(event)) return;
    this.members.push(event);
    this.tally(event, 1);
  }

  private tally(member: BankPayment, diff: number): void {
    this.cents += diff * centsOf(member);
    if (this.rule.kind !== "distinct") return;
    const fields: Record<string, unknown> = member;
    const value = fields[this.rule.field];
    const times = (this.values.get(value) ?? 0) + diff;
    if (times === 0) this.values.delete(value);
    else this.values.set(value, times);
  }

  private holds(cents: number, count: number): boolean {
    const { rule } = this;
    switch (rule.kind) {
      case "count":
      case "declines":
        return count >= rule.least;
      case "total":
        return count > 0 && this.cents + cents > 100 * rule.limit;
      case "distinct":
        return this.values.size >= rule.least;
      case "outlier":
        if (rule.of === "avg") return count >= rule.least && cents * count > rule.times * this.cents;
        return (
          count >= rule.least && this.members.findLastIndex((each) => cents <= rule.times * centsOf(each)) < this.start
        );
      default:
        throw new Error(`${rule.name} has no running total.`);
    }
  }
}

export function busyByHand(rules: readonly Rule[]): Counter {
  const scansBusyKey = ({ kind, by }: Rule): boolean => kind !== "travel" && ["card", "ip"].includes(by.join());
  const onBusyKey = rules.filter(scansBusyKey);
  const sliding = onBusyKey.map((rule) => new SlidingRule(rule));
  const otherKeys = byHand(onBusyKey);
  const otherRules = byHand(rules.filter((rule) => !scansBusyKey(rule)));
  return {
    insert(event) {
      otherRules.insert(event);
      if (event.type === "payment" && event.card === busyCard) for (const each of sliding) each.insert(event);
      else otherKeys.insert(event);
    },
    matches() {
      const counts = { ...otherRules.matches(), ...otherKeys.matches() };
      for (const { rule, matches } of sliding) counts[rule.name] = (counts[rule.name] ?? 0) + matches;
      return counts;
    },
  };
}
