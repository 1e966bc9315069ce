/**
 * The rule book written by hand: a baseline for speed, and an answer that owes nothing to the engine.
 * It knows only these kinds of rule, needs its events in order, and has no ids, retraction or expiry. It only counts matches.
 * Each key's history is one array of numbers, found once an event. Each filter and total is computed once, whichever rules ask.
 */
import type { BankEvent, BankType } from "./bank.ts";
import { type Filter, type Rule, windowMs } from "./rules.ts";
import { halfCent, scans } from "./scans.ts";

/** By the rule's name. */
export type MatchCounts = Record<string, number>;

export interface Counter {
  insert(event: BankEvent): void;
  matches(): MatchCounts;
}

/** The events of one type by one key. `name` is its variable, and `columns` the code of an event's numbers. */
interface Histories {
  readonly name: string;
  readonly type: BankType;
  readonly by: readonly string[];
  readonly columns: string[];
  readonly readers: Set<BankType>;
}

const types: readonly BankType[] = ["payment", "login", "transfer"];
const mostFilters = 31;

/** A filter of the rule book, as JavaScript on the event `e`. */
export function codeOf({ where }: Filter): string {
  const oneOf = (_all: string, field: string, items: string): string =>
    `(${items.replaceAll(/[^, ]+/g, `${field} = $&`).replaceAll(", ", " || ")})`;
  return (where ?? "true")
    .replace(/(\w+) between (\d+) and (\d+)/, "($1 >= $2 && $1 <= $3)")
    .replace(/(\w+) in \((.*?)\)/, oneOf)
    .replaceAll(" = ", " === ")
    .replaceAll(" and ", " && ")
    .replaceAll("not ", "!")
    .replaceAll(/\b(amount|channel|mcc|country|status|ok)\b/g, "e.$1");
}

function placeIn(list: string[], item: string): number {
  return list.includes(item) ? list.indexOf(item) : list.push(item) - 1;
}

/** Collects the rules, and prints one function for each type of event. */
class Source {
  private readonly histories = new Map<string, Histories>();
  private readonly totals: string[] = [];
  private readonly filters: Record<BankType, string[]> = { payment: [], login: [], transfer: [] };
  private readonly tests: Record<BankType, string[]> = { payment: [], login: [], transfer: [] };

  add(rule: Rule, place: number): void {
    this.tests[rule.now.type].push(`if (${codeOf(rule.now)}) found[${place}] += ${this.matchesOf(rule)};`);
  }

  print(): string {
    const declared = [...this.histories.values()].map(
      ({ name, columns }) => `const ${name}Keys = new Map(), ${name}Width = ${columns.length};`,
    );
    return `${declared.join("\n")} return { ${types.map((type) => this.handler(type))} };`;
  }

  private handler(type: BankType): string {
    if (this.filters[type].length > mostFilters) throw new Error(`The rules have too many filters on ${type}.`);
    const used = [...this.histories.values()].filter(
      (histories) => histories.type === type || histories.readers.has(type),
    );
    const keyOf = ({ by }: Histories): string => by.map((field) => `e.${field}`).join(" + ");
    return `${type}(e) {
      const ts = e.ts, bits = ${this.filters[type].map((test, bit) => `((${test}) << ${bit})`).join(" | ") || 0};
      ${this.totals.map((_code, place) => `let v${place} = -1;`).join(" ")}
      ${used.map((each) => `const ${each.name} = historyOf(${each.name}Keys, ${keyOf(each)});`).join("\n")}
      ${this.tests[type].join("\n")}
      ${used.map((each) => (each.type === type ? `${each.name}.push(${each.columns});` : "")).join("\n")}
    }`;
  }

  private historiesOf({ prior: { type }, now, by }: Rule): Histories {
    const id = `${type} ${by}`;
    const columns = ["ts", "e.amount ?? 0", "bits"];
    const histories = this.histories.get(id) ?? {
      name: `h${this.histories.size}`,
      type,
      by,
      columns,
      readers: new Set(),
    };
    this.histories.set(id, histories);
    histories.readers.add(now.type);
    return histories;
  }

  private once(code: string): string {
    const total = `v${placeIn(this.totals, code)}`;
    return `(${total} >= 0 ? ${total} : (${total} = ${code}))`;
  }

  /** The code of the number of matches that the event ends. */
  private matchesOf(rule: Rule): string {
    if (rule.kind === "single") return "1";
    const { name, columns } = this.historiesOf(rule);
    const after = `ts - ${windowMs[rule.within]}`;
    const bit = (): number => 1 << placeIn(this.filters[rule.prior.type], codeOf(rule.prior));
    const scan = (method: keyof typeof scans, ...more: (string | number)[]): string =>
      `scans.${method}(${name}, ${name}Width, ${after}, ${more})`;
    const over = (method: keyof typeof scans): string => this.once(scan(method, bit()));
    const enough = (least: number): string =>
      `${name}.length >= ${least} * ${name}Width && ${over("count")} >= ${least}`;
    switch (rule.kind) {
      case "count":
      case "declines":
      case "structuring":
        return enough(rule.least);
      case "total":
        return `${over("sum")} + e.amount > ${rule.limit + halfCent} && ${enough(1)}`;
      case "distinct":
        return `${this.once(scan("distinct", placeIn(columns, `numberOf(e.${rule.field})`)))} >= ${rule.least}`;
      case "outlier": {
        const [amount, usual] =
          rule.of === "avg" ? [`e.amount * ${over("count")}`, over("sum")] : ["e.amount", over("max")];
        return `${enough(rule.least)} && ${amount} > ${rule.times} * ${usual} + ${halfCent}`;
      }
      case "first":
        return `!(${name}.at(-${name}Width) > ${after})`;
      case "probes":
        return `${over("count")} * (${over("count")} - 1) / 2`;
      case "rising":
        return scan("rising", "e.amount", rule.first, rule.second);
      case "travel": {
        const column = placeIn(columns, "e.lat");
        placeIn(columns, "e.lon");
        return `${this.once(scan("travelled", column, "e.lat", "e.lon"))} > ${rule.km}`;
      }
      case "takeover":
        return scan("takeovers", bit(), rule.least);
    }
  }
}

function historyOf(keys: Map<string, number[]>, key: string): number[] {
  let history = keys.get(key);
  if (history === undefined) {
    // Empty, but already laid out for doubles.
    history = [0.5].slice(1);
    keys.set(key, history);
  }
  return history;
}

export function byHand(rules: readonly Rule[]): Counter {
  const source = new Source();
  for (const [place, rule] of rules.entries()) source.add(rule, place);
  const found = new Float64Array(rules.length);
  const numbers = new Map<string, number>();
  const numberOf = (text: string): number => numbers.get(text) ?? numbers.set(text, numbers.size).size - 1;
  const make = new Function("scans", "found", "numberOf", "historyOf", source.print());
  const handlers: Record<BankType, (event: BankEvent) => void> = make(scans, found, numberOf, historyOf);
  return {
    insert: (event) => handlers[event.type](event),
    matches: () => Object.fromEntries(rules.map(({ name }, place) => [name, found[place] ?? 0])),
  };
}
