/** The rules of rules.ts as patterns, in two forms that give the same matches. */
import type { Filter, Rule } from "./rules.ts";

export type Definition = Record<string, unknown>;
/** `sequence`: a set step and then the event. `on`: the event and its history, for every rule that has a set and one event. */
export type Form = "sequence" | "on";

const step = (as: string, { type, where }: Filter, more?: Definition): Definition => ({
  as,
  type,
  ...(where && { where }),
  ...more,
});
const atLeast = (min: number): Definition => ({ count: { min } });
const keyOf = ({ by }: Rule): string | readonly string[] | undefined => (by.length > 1 ? by : by[0]);

function stepsOf(rule: Rule): { sequence: Definition[]; where?: string } {
  const now = step("now", rule.now);
  const after = (as: string, set: Definition): Definition[] => [step(as, rule.prior, set), now];
  switch (rule.kind) {
    case "single":
      return { sequence: [now] };
    case "count":
    case "structuring":
      return { sequence: after("prior", atLeast(rule.least)) };
    case "declines":
      return { sequence: after("refused", atLeast(rule.least)) };
    case "total":
      return { sequence: after("prior", atLeast(1)), where: `sum(prior.amount) + now.amount > ${rule.limit}` };
    case "distinct":
      return { sequence: after("prior", atLeast(2)), where: `count(distinct prior.${rule.field}) >= ${rule.least}` };
    case "outlier":
      return {
        sequence: after("prior", atLeast(rule.least)),
        where: `now.amount > ${rule.times} * ${rule.of}(prior.amount)`,
      };
    case "first":
      return { sequence: after("known", { absent: true }) };
    case "probes":
      return { sequence: [step("a", rule.prior), step("b", rule.prior), now] };
    case "rising": {
      const b = step("b", { ...rule.prior, where: `amount > ${rule.first} * a.amount` });
      const last = step("now", { ...rule.now, where: `amount > ${rule.second} * b.amount and ${rule.now.where}` });
      return { sequence: [step("a", rule.prior), b, last] };
    }
    case "travel": {
      const sequence = [step("a", rule.prior), step("now", rule.now, { pick: "adjacent" })];
      return { sequence, where: `distance_km(a.lat, a.lon, now.lat, now.lon) > ${rule.km}` };
    }
    case "takeover":
      return {
        sequence: [step("fails", rule.prior, atLeast(rule.least)), step("entry", { type: "login", where: "ok" }), now],
      };
  }
}

/** Undefined for a rule that is no test of one event against one set. */
function historyTest(rule: Rule): string | undefined {
  switch (rule.kind) {
    case "count":
    case "declines":
    case "structuring":
      return `count(prior) >= ${rule.least}`;
    case "total":
      return `count(prior) >= 1 and sum(prior.amount) + amount > ${rule.limit}`;
    case "distinct":
      return `count(distinct prior.${rule.field}) >= ${rule.least}`;
    case "outlier":
      return `count(prior) >= ${rule.least} and amount > ${rule.times} * ${rule.of}(prior.amount)`;
    case "first":
      return "count(prior) = 0";
    default:
      return undefined;
  }
}

export function patternOf(rule: Rule, form: Form = "sequence"): Definition {
  const test = form === "on" ? historyTest(rule) : undefined;
  const by = keyOf(rule);
  if (test === undefined) {
    const { sequence, where } = stepsOf(rule);
    const select = { event: "now.id", account: "now.account", amount: "now.amount" };
    return { sequence, ...(by && { by }), within: rule.within, ...(where && { where }), lateness: "5m", select };
  }
  return {
    on: rule.now.type,
    history: {
      prior: { same: by, for: rule.within, before: true, ...(rule.prior.where && { where: rule.prior.where }) },
    },
    where: rule.now.where ? `${rule.now.where} and ${test}` : test,
    lateness: "5m",
    select: { event: "id", account: "account", amount: "amount" },
  };
}

/** `{ name: pattern }`. */
export function patternsOf(rules: readonly Rule[], form: Form = "sequence"): Record<string, Definition> {
  return Object.fromEntries(rules.map((rule) => [rule.name, patternOf(rule, form)]));
}
