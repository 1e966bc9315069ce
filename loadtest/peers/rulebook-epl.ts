/**
 * The rule book in Esper's language, in two formulations. A statement that has a rule's name gives that rule's matches.
 * `subqueries`: each rule asks named windows, through indexes that all rules share.
 * `totals`: what most events need is kept as running totals, one statement for each key and window. The rare rest uses subqueries.
 */
import type { BankType } from "../rulebook/bank.ts";
import { type Filter, type Rule, type Within, windowMs } from "../rulebook/rules.ts";
import { halfCent } from "../rulebook/scans.ts";

export const eplStyles = ["subqueries", "totals"] as const;
export type EplStyle = (typeof eplStyles)[number];

const eventTypes: Record<BankType, string> = { payment: "Payment", login: "Login", transfer: "Transfer" };
const row = "select e.id as eventId, e.account as account, e.amount as amount";

const streamOf = ({ type, where }: Filter): string => `${eventTypes[type]}${where ? `(${where})` : ""}`;
/** Keeps Esper from building a further index for this condition, which costs far more than it saves on a short history. */
const unindexed = (condition: string): string => `coalesce(${condition}, false)`;
const viewOf = (within: Within): string => `#ext_timed(ts, ${windowMs[within]} msec)`;

/** A rule's test on the running totals of its key, which include the event. Undefined if it is rarely needed. */
function totalsTest(rule: Rule): string | undefined {
  const member = rule.prior.where;
  const filter = member ? `, ${member}` : "";
  const own = (value: string): string => (member ? `(case when ${member} then ${value} else 0 end)` : value);
  switch (rule.kind) {
    case "count":
    case "declines":
      return `${rule.now.where ?? "true"} and count(*${filter}) - ${own("1")} >= ${rule.least}`;
    case "total": {
      const earlier = `sum(amount${filter}) - ${own("amount")}`;
      return `${earlier} + amount > ${rule.limit + halfCent} and ${earlier} > ${halfCent}`;
    }
    case "distinct":
      return `count(distinct ${rule.field}) >= ${rule.least}`;
    default:
      return undefined;
  }
}

class Module {
  /** Named windows, by what they hold. */
  private readonly windows = new Map<string, { name: string; indexes: Set<string> }>();
  private readonly totals = new Map<string, { name: string; from: string; tests: string[] }>();
  private readonly declarations: string[] = [];
  private readonly statements: string[] = [];

  constructor(private readonly style: EplStyle) {}

  add(rule: Rule): void {
    const test = this.style === "totals" ? totalsTest(rule) : undefined;
    const from = test === undefined ? this.fromEvents(rule) : this.fromTotals(rule, test);
    this.statements.push(`@name('${rule.name}') ${from}`);
  }

  print(): string {
    // An event goes on from a statement of totals only if it passes some rule's test, which few do.
    const totals = [...this.totals.values()].map(({ name, from, tests }) => {
      const columns = tests.map((test, place) => `(${test}) as passed${place}`);
      return `insert into ${name} select e, ${columns.join(", ")} from ${from} having (${tests.join(") or (")})`;
    });
    const moves = `insert into Move select id, account, amount, ts - prev(1, ts) as gap,
      case when ts - prev(1, ts) < ${windowMs["6h"]} then peers.Bank.km(prev(1, lat), prev(1, lon), lat, lon) end as km
      from Payment#groupwin(card)#length(2) having ts - prev(1, ts) < ${windowMs["6h"]}`;
    return [...this.declarations, moves, ...totals, ...this.statements].map((statement) => `${statement};\n`).join("");
  }

  /** The named window with a rule's earlier events, indexed by its key. A window for each filter was slower. */
  private windowOf({ by, within }: Rule, type: BankType): string {
    // Where subqueries are rare, keeping few windows matters more than scanning short ones.
    const span = this.style === "totals" ? "30d" : within;
    const id = `${type} ${span}`;
    const window = this.windows.get(id) ?? { name: `Window${this.windows.size}`, indexes: new Set() };
    const { name, indexes } = window;
    if (!this.windows.has(id)) {
      this.windows.set(id, window);
      this.declarations.push(
        `@Hint('enable_window_subquery_indexshare') create window ${name}${viewOf(span)} as ${eventTypes[type]}`,
        `insert into ${name} select * from ${eventTypes[type]}`,
      );
    }
    const [field = ""] = by;
    if (!indexes.has(field)) this.declarations.push(`create index ${name}_${field} on ${name}(${field})`);
    indexes.add(field);
    return name;
  }

  /** That `name` has the key of `e`, and lies in its window and before `next`. Differences of times keep Esper from building range indexes. */
  private earlier({ by, within }: Rule, name: string, next = "e"): string {
    const [first, ...others] = by;
    const rest = others.map((field) => ` and ${name}.${field}.equals(e.${field})`).join("");
    return `${name}.${first} = e.${first} and e.ts - ${name}.ts < ${windowMs[within]} and ${next}.ts - ${name}.ts > 0${rest}`;
  }

  private subquery(rule: Rule, select: string, { having = "", next = "e" } = {}): string {
    const member = rule.prior.where ? ` and ${unindexed(rule.prior.where)}` : "";
    const where = `${this.earlier(rule, "w", next)}${member}`;
    return `(select ${select} from ${this.windowOf(rule, rule.prior.type)} w where ${where}${having && ` having ${having}`})`;
  }

  private fromTotals(rule: Rule, test: string): string {
    const from = `Payment${viewOf(rule.within)} e group by ${rule.by}`;
    const totals = this.totals.get(from) ?? { name: `Totals${this.totals.size}`, from, tests: [] };
    this.totals.set(from, totals);
    const passed = `${totals.name}(passed${totals.tests.push(test) - 1} = true)`;
    if (rule.kind !== "distinct") return `${row} from ${passed}`;
    // The total counted the event's own value too.
    const exact = this.subquery(rule, `count(distinct w.${rule.field})`).replaceAll(/\be\./g, "t.e.");
    return `${row} from ${passed} t where ${exact} >= ${rule.least}`;
  }

  private fromEvents(rule: Rule): string {
    const start = `${row} from ${streamOf(rule.now)} e`;
    switch (rule.kind) {
      case "single":
        return start;
      case "count":
      case "declines":
      case "structuring":
        return `${start} where ${this.subquery(rule, "count(*)")} >= ${rule.least}`;
      case "total":
        return `${start} where ${this.subquery(rule, "sum(w.amount)")} + e.amount > ${rule.limit + halfCent}`;
      case "distinct":
        return `${start} where ${this.subquery(rule, `count(distinct w.${rule.field})`)} >= ${rule.least}`;
      case "outlier": {
        const usual = this.subquery(rule, `${rule.of}(w.amount)`, { having: `count(*) >= ${rule.least}` });
        return `${start} where e.amount > ${rule.times} * ${usual} + 1e-7`;
      }
      case "first":
        return `${start} where not exists ${this.subquery(rule, "*")}`;
      case "travel":
        return `${row} from Move(km > ${rule.km}, gap < ${windowMs[rule.within]}) e`;
      case "takeover": {
        const fails = this.subquery(rule, "count(*)", { next: "entry" });
        const entries = this.windowOf(rule, "login");
        return `${start} unidirectional, ${entries} entry where ${this.earlier(rule, "entry")} and ${unindexed("entry.ok")} and ${fails} >= ${rule.least}`;
      }
      case "probes":
      case "rising": {
        const window = this.windowOf(rule, rule.prior.type);
        const amounts =
          rule.kind === "probes"
            ? unindexed(`a.${rule.prior.where} and b.${rule.prior.where}`)
            : `b.amount - ${rule.first} * a.amount > ${halfCent} and e.amount - ${rule.second} * b.amount > ${halfCent}`;
        const where = `${this.earlier(rule, "b")} and ${this.earlier(rule, "a", "b")} and ${amounts}`;
        return `${start} unidirectional, ${window} a, ${window} b where ${where}`;
      }
    }
  }
}

export function eplOf(rules: readonly Rule[], style: EplStyle): string {
  const module = new Module(style);
  for (const rule of rules) module.add(rule);
  return module.print();
}
