/** Takes one measurement of the library or of the book by hand, and prints it as JSON. Arguments: a task, and its input as JSON. */
import { createRulebook } from "../../../runtime/index.ts";
import { sink } from "../../harness/rounds.ts";
import { liveBytes, Stopwatch, timed } from "../../harness/stopwatch.ts";
import type { BankEvent } from "../bank.ts";
import { busyByHand } from "../busy-by-hand.ts";
import { byHand, type Counter, type MatchCounts } from "../by-hand.ts";
import { type Form, patternOf } from "../patterns.ts";
import type { Rule } from "../rules.ts";
import { blockedAddresses, blockListEvents, blockListName, blockListRule } from "./block-list.ts";
import { BatchReader } from "./cache.ts";
import { type BookJob, type BookRun, bookJobSchema, type TableRun, tableJobSchema } from "./job.ts";
import { scenarioOf } from "./scenarios.ts";

function library(rules: readonly Rule[], form: Form): Counter {
  const found = new Map(rules.map(({ name }) => [name, 0]));
  const book = createRulebook({
    onDelta(name, match, diff) {
      sink.row = match;
      found.set(name, (found.get(name) ?? 0) + diff);
    },
  });
  for (const rule of rules) book.put(rule.name, patternOf(rule, form));
  return { insert: (event) => book.insert(event), matches: () => Object.fromEntries(found) };
}

function insertAll(counter: Counter, events: readonly BankEvent[]): void {
  for (const event of events) counter.insert(event);
}

function runBook({ scenario, scale, file, contender }: BookJob): BookRun {
  const { stream, waves, checkpoints } = scenarioOf(scenario, scale);
  const before = liveBytes();
  const counters = waves.map(({ from, rules }) => ({
    from,
    counter: contender !== "by hand" ? library(rules, contender) : stream.busy ? busyByHand(rules) : byHand(rules),
  }));
  const countsNow = (): MatchCounts => Object.assign({}, ...counters.map(({ counter }) => counter.matches()));
  const [parsing, matching] = [new Stopwatch(), new Stopwatch()];
  const reader = new BatchReader(file);
  const counts: MatchCounts[] = [];
  let bytes = 0;
  for (const checkpoint of checkpoints) {
    for (const batch of reader.upTo(checkpoint)) {
      parsing.start();
      const events: BankEvent[] = JSON.parse(batch.toString());
      parsing.stop();
      matching.start();
      for (const { from, counter } of counters) if (reader.position > from) insertAll(counter, events);
      matching.stop();
    }
    // Before the last use of the counters, so that they are still alive.
    if (checkpoint === checkpoints.at(-1)) bytes = liveBytes() - before;
    counts.push(countsNow());
  }
  return { events: reader.position, parsing: parsing.total, matching: matching.total, bytes, counts };
}

function runTable(keys: number, withFields: boolean): TableRun {
  let matches = 0;
  const book = createRulebook({ onDelta: (_name, _match, diff) => (matches += diff) });
  const load = (): TableRun["loading"] => {
    const rows = Array.from(blockedAddresses(keys), (ip, n) =>
      withFields ? { ip, reason: "chargeback", limit: n % 500 } : ip,
    );
    return timed(() => book.setTable(blockListName, rows));
  };
  const before = liveBytes();
  const loading = load();
  const bytes = liveBytes() - before;
  book.put("listed", blockListRule);
  for (const event of blockListEvents()) book.insert(event);
  return { loading, bytes, matches };
}

const [task, input = ""] = process.argv.slice(2);
if (task === "table") {
  const { keys, withFields } = tableJobSchema.parse(JSON.parse(input));
  console.log(JSON.stringify(runTable(keys, withFields)));
} else console.log(JSON.stringify(runBook(bookJobSchema.parse(JSON.parse(input)))));
