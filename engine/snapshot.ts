/**
 * Pull. A snapshot keeps a list of the tuples held at one moment. Each reading builds indexes of its own from them,
 * in O(n log n) and with pauses, so that a slow reader blocks no writer and no writer disturbs a reader.
 */
import { Twins } from "./change/twins.ts";
import { Work } from "./change/work.ts";
import type { CountedRow, Snapshot } from "./engine.ts";
import { type Admit, generateAdmit } from "./generate/admit.ts";
import { generateCounting, generateListing, type Pull } from "./generate/pull.ts";
import type { Tuple } from "./index/tuple.ts";
import { Layout } from "./plan/layout.ts";
import type { Plan } from "./plan/plan.ts";
import { Reduct } from "./reduct.ts";

const tuplesBetweenPauses = 2000;

interface Moment {
  readonly held: readonly Tuple[];
  readonly clock: number;
  readonly deadlineClock: number;
}

class Reader<Item, Result> {
  private readonly layout: Layout;
  private readonly pull: Pull<Item, Result>;
  private readonly admit: Admit;

  constructor(plan: Plan, generate: (layout: Layout) => Pull<Item, Result>) {
    this.layout = new Layout(plan);
    this.pull = generate(this.layout);
    this.admit = generateAdmit(this.layout);
  }

  *read({ held, clock, deadlineClock }: Moment, twins?: Twins): Generator<Item | undefined, Result> {
    const { query, gaps } = this.layout.plan;
    const floor = clock - query.within;
    const reduct = new Reduct(this.layout.indexes);
    reduct.twins = twins;
    const fitted = query.steps.map(() => 0);
    for (const [position, { event, ts, arrival }] of held.entries()) {
      const tuple = ts > floor || gaps.length > 0 ? this.admit(event, arrival, reduct, fitted) : undefined;
      if (tuple !== undefined) {
        reduct.add(tuple);
        reduct.catchUp(tuple.partition);
      }
      if ((position + 1) % tuplesBetweenPauses === 0) yield;
    }
    const work = new Work();
    work.rest();
    return yield* this.pull(reduct.tuples(), floor, deadlineClock, work);
  }
}

/** Generates the code of each kind of reading when it is first needed. */
export class Snapshots {
  private lister: Reader<CountedRow, void> | undefined = undefined;
  private counter: Reader<undefined, number> | undefined = undefined;

  constructor(private readonly plan: Plan) {}

  of(moment: Moment): Snapshot {
    return {
      matches: () => {
        this.lister ??= new Reader(this.plan, generateListing);
        const { output } = this.plan.query;
        return this.lister.read(moment, output.columns && new Twins(output, []));
      },
      count: () => {
        this.counter ??= new Reader(this.plan, generateCounting);
        return this.counter.read(moment);
      },
    };
  }
}
