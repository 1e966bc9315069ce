/**
 * Measures `@tanstack/db-ivm` on one job. It joins on equal keys only, so each inequality is a filter after a join.
 * Values are `[number, ...]`, which its indexes tell apart by that number without hashing the rest.
 */
import { D2, filter, type IStreamBuilder, join, MultiSet, map, output } from "@tanstack/db-ivm";
import type { Row } from "../../../engine/query.ts";
import { jobSchema } from "../../harness/job.ts";
import { type Running, runRounds } from "../../harness/rounds.ts";
import { hourMs } from "../../workloads/fraud.ts";
import { workloadNamed } from "../../workloads/index.ts";
import type { R, S, T, Tuple } from "../../workloads/paper.ts";
import { type Insert, type OnDelta, type Payment, startTime } from "../../workloads/workload.ts";

type Keyed<Value> = [string | number, [number, Value]];

/** Collects changes, and runs the graph once for each batch of events. */
class Dataflow {
  readonly graph = new D2();
  private readonly sends: (() => void)[] = [];

  input<Value>(): [IStreamBuilder<Keyed<Value>>, (item: Keyed<Value>, diff: number) => void] {
    const stream = this.graph.newInput<Keyed<Value>>();
    let pending: [Keyed<Value>, number][] = [];
    this.sends.push(() => {
      if (pending.length > 0) stream.sendData(new MultiSet(pending));
      pending = [];
    });
    return [stream, (item, diff) => pending.push([item, diff])];
  }

  run(): void {
    for (const send of this.sends) send();
    this.graph.run();
  }

  running<E>(batch: number, add: Insert<E>, afterBatch?: () => void): { insert: Insert<E>; flush: () => void } {
    this.graph.finalize();
    let count = 0;
    const flush = (): void => {
      this.run();
      afterBatch?.();
    };
    return {
      flush,
      insert(event) {
        add(event);
        if (++count % batch === 0) flush();
      },
    };
  }
}

type Pair<Left, Right> = [string | number, [[number, Left], [number, Right]]];

function joinWhere<Left, Right>(
  left: IStreamBuilder<Keyed<Left>>,
  right: IStreamBuilder<Keyed<Right>>,
  holds: (left: Left, right: Right) => boolean,
): IStreamBuilder<Pair<Left, Right>> {
  const joined = left.pipe(
    join(right),
    filter(([, [a, b]]) => a !== null && b !== null && holds(a[1], b[1])),
  );
  // The library types every join as an outer one. The filter has ruled the nulls out.
  return joined as IStreamBuilder<Pair<Left, Right>>;
}

function emit<Item>(stream: IStreamBuilder<Item>, rowOf: (item: Item) => Row, onDelta: OnDelta): void {
  stream.pipe(
    output((changes) => {
      for (const [item, diff] of changes.getInner()) onDelta(rowOf(item), diff);
    }),
  );
}

/**
 * It has no windows: a payment is deleted once no straggler could join it. A match that grows old is not withdrawn, so
 * the deletions run apart from the inserts, and their output is dropped.
 */
function fraud(onDelta: OnDelta): Running {
  const flow = new Dataflow();
  const [smalls, changeSmall] = flow.input<Payment>();
  const [bigs, changeBig] = flow.input<Payment>();
  const ends = joinWhere(smalls, bigs, (first, big) => first.ts < big.ts && big.ts - first.ts < hourMs).pipe(
    map(([key, [[, first], [, big]]]): Keyed<[Payment, Payment]> => {
      return [key, [(big.ts - startTime) * hourMs + (big.ts - first.ts), [first, big]]];
    }),
  );
  const matches = joinWhere(ends, smalls, ([first, big], second) => first.ts < second.ts && second.ts < big.ts);
  let expiring = false;
  const fresh = matches.pipe(filter(() => !expiring));
  emit(fresh, ([, [[, [probe1, big]], [, probe2]]]) => ({ probe1, probe2, big }), onDelta);
  // Deleting the very array that was inserted saves the index from hashing it.
  const change = (item: Keyed<Payment>, diff: number): void =>
    (item[1][1].amount < 100 ? changeSmall : changeBig)(item, diff);
  const held: Keyed<Payment>[] = [];
  let clock = 0;
  const add = (payment: Payment): void => {
    if (payment.amount >= 100 && payment.amount <= 400) return;
    const item: Keyed<Payment> = [payment.account, [payment.ts, payment]];
    clock = Math.max(clock, payment.ts);
    held.push(item);
    change(item, 1);
  };
  return flow.running(1_000, add, () => {
    const expired = held.findIndex(([, [ts]]) => ts > clock - hourMs - 60_000);
    for (const item of held.splice(0, expired)) change(item, -1);
    expiring = true;
    flow.run();
    expiring = false;
  });
}

/** Q1 is R with S. Q4 and Q6 join S with T first, which in Q6 is on `k`. */
function paper(family: string, onDelta: OnDelta): Running {
  const flow = new Dataflow();
  const [rs, addR] = flow.input<R>();
  const [ss, addS] = flow.input<S>();
  const [ts, addT] = flow.input<T>();
  if (family === "Q1") {
    const matches = joinWhere(rs, ss, (r, s) => r.a < s.d);
    emit(matches, ([, [[, r], [, s]]]) => ({ r, s }), onDelta);
  } else {
    let numbered = 0;
    const pairs = joinWhere(ss, ts, (s, t) => s.d < t.g).pipe(
      map(([, [[, s], [, t]]]): Keyed<[S, T]> => [0, [numbered++, [s, t]]]),
    );
    const matches = joinWhere(pairs, rs, ([s], r) => r.a < s.d);
    emit(matches, ([, [[, [s, t]], [, r]]]) => ({ r, s, t }), onDelta);
  }
  return flow.running(1, (tuple: Tuple) => {
    const key = family === "Q6" ? tuple.k : 0;
    if (tuple.type === "R") addR([0, [tuple.ts, tuple]], 1);
    else if (tuple.type === "S") addS([key, [tuple.ts, tuple]], 1);
    else addT([key, [tuple.ts, tuple]], 1);
  });
}

const job = jobSchema.parse(JSON.parse(process.argv[2] ?? ""));
const rounds = runRounds(
  ({ family }, onDelta) => (family.startsWith("Q") ? paper(family, onDelta) : fraud(onDelta)),
  workloadNamed(job.workload),
  job,
);
console.log(JSON.stringify(rounds));
