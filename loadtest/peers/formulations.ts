/** How each workload is said to each peer. Where no one way is always the fastest, all of them run. */
import { fraud, fraudWithStragglers, hourMs } from "../workloads/fraud.ts";
import { workloadNamed } from "../workloads/index.ts";
import {
  conditionsOf,
  insertOrders,
  type Order,
  type PaperQuery,
  paperQueries,
  paperWorkload,
  stepOf,
  typesOf,
} from "../workloads/paper.ts";
import type { Workload } from "../workloads/workload.ts";

export type Engine = "Esper" | "Flink CEP" | "Siddhi" | "db-ivm";

export interface Formulation {
  readonly engine: Engine;
  readonly style: string;
  /** What the Java harness takes as the query. The graphs of db-ivm are in its own package. */
  readonly query?: string;
}

export interface Comparison {
  readonly workload: Workload;
  /** The length of the prefix that every engine runs, if not the whole stream. */
  readonly limit?: number;
  readonly formulations: readonly Formulation[];
}

const minute = 60_000;
const dbIvm: Formulation = { engine: "db-ivm", style: "joins" };

const esper = (style: string, query: string): Formulation => ({ engine: "Esper", style, query });
const flink = (query: string): Formulation => ({ engine: "Flink CEP", style: "pattern", query });
const siddhi = (style: string, query: string): Formulation => ({ engine: "Siddhi", style, query });

// Differences of times keep Esper from building range indexes, which cost more than they save on a few events a key.
const fraudJoin = (big: string, window: number): string => `
  select a, b, c from Payment(amount > 400)${big},
    Payment(amount < 100)#ext_timed(ts, ${window} msec) a, Payment(amount < 100)#ext_timed(ts, ${window} msec) b
  where a.account = c.account and b.account = c.account and a.account = b.account
    and b.ts - a.ts > 0 and c.ts - b.ts > 0 and c.ts - a.ts < ${hourMs}`;

const esperPattern = (a: string, b: string, c: string, within: number): Formulation =>
  esper(
    "pattern",
    `select a, b, c from pattern [every a = Payment(${a}) ->
      (every b = Payment(account = a.account, ${b}) -> every c = Payment(account = a.account, ${c}))
      where timer:within(${within} msec)]`,
  );

// Siddhi's `every a -> every b -> every c within` gives too many matches on these streams, so it runs joins.
const siddhiFraud = `
  partition with (account of Payment) begin
    from Payment[amount < 100] select ts insert into #Small;
    from Payment[amount > 400] select ts insert into #Big;
    from #Big as c unidirectional join #Small#window.externalTime(ts, ${hourMs}) as a on c.ts - a.ts < ${hourMs}
    select a.ts as first, c.ts as last insert into #Ends;
    from #Ends as e unidirectional join #Small#window.externalTime(ts, ${hourMs}) as b on b.ts > e.first
    select e.first, b.ts, e.last insert into Matches;
  end;`;

const siddhiRising = (w: number): string => `
  from Payment[flagged] select * insert into Flagged;
  from Flagged as c unidirectional join Payment#window.externalTime(ts, ${w}) as b
    on b.amount < c.amount and b.account == c.account
  select c.account, b.amount, b.ts as second, c.ts as last insert into Ends;
  from Ends as e unidirectional join Payment#window.externalTime(ts, ${w}) as a
    on a.amount < e.amount and a.ts < e.second and a.account == e.account and e.last - a.ts < ${w}
  select a.ts, e.second, e.last insert into Matches;`;

const fraudSteps = ["amount < 100", "amount < 100", "amount > 400", hourMs] as const;

function deadEnds(w: number): Comparison {
  const window = `#ext_timed(ts, ${w} msec)`;
  const steps = ["true", "amount > a.amount", "flagged and amount > b.amount", w] as const;
  const join = `
    select a, b, c from Payment(flagged) c unidirectional, Payment${window} b, Payment${window} a
    where b.account = c.account and a.account = b.account and a.amount < b.amount and b.amount < c.amount
      and a.ts < b.ts and c.ts - a.ts < ${w}`;
  // Keeps every rising pair, so its memory is quadratic in the window.
  const staged = `
    insert into Pair select a, b, b.account as account, b.amount as amount, b.ts as ts
    from Payment b unidirectional, Payment${window} a where a.account = b.account and a.amount < b.amount;
    select pair.a, pair.b, c from Payment(flagged) c unidirectional, Pair${window} pair
    where pair.account = c.account and pair.amount < c.amount and c.ts - pair.a.ts < ${w}`;
  const others = w <= 1_000 ? [flink(`rising ${w} 0`), siddhi("two joins", siddhiRising(w))] : [];
  return {
    workload: workloadNamed(`dead ends w=${w}`),
    formulations: [esper("join", join), esper("two joins", staged), esperPattern(...steps), ...others],
  };
}

export const streamComparisons: Comparison[] = [
  {
    workload: fraud,
    formulations: [
      esper("join", fraudJoin(" c unidirectional", hourMs)),
      esperPattern(...fraudSteps),
      flink(`fraud ${hourMs} 0`),
      siddhi("two joins", siddhiFraud),
      dbIvm,
    ],
  },
  {
    workload: fraudWithStragglers,
    formulations: [
      esper("join", fraudJoin(`#ext_timed(ts, ${minute} msec) c`, hourMs + minute)),
      flink(`fraud ${hourMs} ${minute}`),
      dbIvm,
    ],
  },
  deadEnds(100),
  deadEnds(1_000),
  deadEnds(10_000),
];

function paperComparison(query: PaperQuery, order: Order): Comparison {
  const steps = typesOf(query).map((type) => type.toLowerCase());
  const columns = query.columns ? [...query.columns].map((name) => `${stepOf(name)}.${name}`) : steps;
  const windows = steps.map((step) => `${step.toUpperCase()}#keepall ${step}`);
  const where = conditionsOf(query).join(" and ");
  const formulations = [esper("join", `select ${columns.join(", ")} from ${windows.join(", ")} where ${where}`)];
  if (order === "random" && query.name === "Q1") {
    const all = `#window.length(${query.size})`;
    formulations.push(
      siddhi("join", `from R${all} join S${all} on a < d select a, b, c, d, e, f insert into Matches;`),
    );
  }
  if (order === "random" && ["Q1", "Q4", "Q6"].includes(query.name)) formulations.push(dbIvm);
  // 40% of a three-way join's stream gives 6% of its matches, which is still millions.
  const limit = query.belowG ? query.size * 0.4 : query.size;
  return { workload: paperWorkload(query, order), limit, formulations };
}

export const paperComparisons = paperQueries.flatMap((query) =>
  insertOrders.map((order) => paperComparison(query, order)),
);
