/** The server on the book with every rule scored: one load of a million events, and then all that is asked of it at that size. */
import { z } from "zod";
import { amount, figure, whole } from "../../harness/report.ts";
import type { MatchCounts } from "../by-hand.ts";
import { patternOf } from "../patterns.ts";
import { listsPairs, type Rule } from "../rules.ts";
import { type BookServer, scoresPath, secondsTaken, type Waits, withBookServer } from "./book-server.ts";
import { checkCounts } from "./runs.ts";
import { scenarioOf } from "./scenarios.ts";
import { loadAndSearch } from "./search.ts";
import { figuresAsRows, type Section } from "./section.ts";

const scored = { score: 10 };
const scoresSchema = z.object({ scores: z.array(z.object({ reasons: z.array(z.object({ pattern: z.string() })) })) });

export const waitsText = ({ p50, p99, max }: Waits): string => `${figure(p50)} / ${figure(p99)} / ${figure(max)}`;

/** The right counts at one place in the stream. */
interface Checkpoint {
  readonly at: number;
  readonly counts: MatchCounts;
}

/** A rule that ends at most one match with an event must give one reason for each match. */
function checkReasons(answers: readonly string[], rules: readonly Rule[], from: MatchCounts, to: MatchCounts): void {
  const reasons: MatchCounts = {};
  for (const answer of answers) {
    for (const { pattern } of scoresSchema.parse(JSON.parse(answer)).scores.flatMap((score) => score.reasons)) {
      reasons[pattern] = (reasons[pattern] ?? 0) + 1;
    }
  }
  const expected = rules
    .filter((rule) => !listsPairs(rule))
    .map(({ name }) => [name, (to[name] ?? 0) - (from[name] ?? 0)]);
  checkCounts("reasons", reasons, Object.fromEntries(expected));
}

/** Sends equal stretches with and without `return=scores`, in turns. Resolves with the share of the rate that scores keep. */
async function scoresShare(
  server: BookServer,
  rules: readonly Rule[],
  start: Checkpoint,
  turns: Checkpoint[],
): Promise<number> {
  let [plainSeconds, scoresSeconds, before] = [0, 0, start];
  for (const [turn, end] of turns.entries()) {
    if (turn % 2 === 0) plainSeconds += await server.batches(end.at);
    else {
      const answers: string[] = [];
      scoresSeconds += await server.batches(end.at, scoresPath, (answer) => answers.push(answer));
      checkReasons(answers, rules, before.counts, end.counts);
    }
    before = end;
  }
  return plainSeconds / scoresSeconds;
}

/** Backtests the 30-day total with the most matches, while single events come. */
async function backtestBesideSingles(
  server: BookServer,
  rules: readonly Rule[],
  [from, to]: [Checkpoint, Checkpoint],
): Promise<{ seconds: number; waits: Waits }> {
  const matchesOf = ({ name }: Rule, { counts } = from): number => counts[name] ?? 0;
  const [rule] = rules
    .filter(({ kind, within }) => kind === "total" && within === "30d")
    .sort((a, b) => matchesOf(b) - matchesOf(a));
  if (rule === undefined) throw new Error("The book has no 30-day total.");
  let [seconds, matches] = [0, 0];
  const backtest = async (): Promise<unknown> => ({ matches } = await server.client.backtestKept(patternOf(rule)));
  const waits = await server.singles(to.at, { work: async () => (seconds = await secondsTaken(backtest)) });
  // Some of the single events may have come before the backtest began.
  if (matches < matchesOf(rule) || matches > matchesOf(rule, to)) {
    throw new Error(
      `The backtest of ${rule.name} gave ${matches} matches, and not ${matchesOf(rule)} to ${matchesOf(rule, to)}.`,
    );
  }
  return { seconds, waits };
}

export const server: Section = async (context) => {
  const { report, options, runs } = context;
  if (!options.selects("server")) return;
  const { stream, waves, checkpoints } = scenarioOf("server", options.scale);
  const rules = waves.flatMap((wave) => wave.rules);
  const all = runs.answers("server").map((counts, place) => ({ at: checkpoints[place] ?? 0, counts }));
  const [loaded, afterSingles, afterBacktest, ...turns] = all;
  if (!loaded || !afterSingles || !afterBacktest) throw new Error("The scenario has too few checkpoints.");
  const hand = runs.rateWithParsing(runs.byHand("book"));

  await withBookServer("server", stream, options, async (server) => {
    const { client } = server;
    await server.putRules(rules, scored);
    const { seconds, figures } = await loadAndSearch(context, server, stream, "events", async (value, limit) =>
      (await client.events({ field: "account", value, limit })).events.map((event) => event.account),
    );
    const rate = stream.count / seconds;
    const { longestReplyMs, peakBytes } = server;
    context.serverRate = rate;
    checkCounts("server", await server.counts(), loaded.counts);
    report.target("server: share of the speed by hand, with parsing", rate / hand, { atLeast: 0.33 });

    const singles = await server.singles(afterSingles.at, { path: scoresPath });
    report.target("server: p99 of one scored event, ms", singles.p99, { atMost: 20 });
    const backtest = await backtestBesideSingles(server, rules, [afterSingles, afterBacktest]);
    report.target("server: time of a backtest over taking the events", backtest.seconds / seconds, { atMost: 1 / 3 });
    report.target("server: p99 of single events during a backtest, ms", backtest.waits.p99, { atMost: 50 });
    const share = await scoresShare(server, rules, afterBacktest, turns);
    report.target("server: speed with return=scores over without", share, { atLeast: 0.8 });
    checkCounts("server", await server.counts(), all.at(-1)?.counts ?? {});

    const rows = figuresAsRows({
      [`taking ${whole(stream.count)} events in batches, events/s`]: amount(rate),
      "the code by hand, with parsing but no disk, events/s": amount(hand),
      "the longest reply to a batch, ms": figure(longestReplyMs),
      "peak memory, MB": figure(peakBytes / 1e6),
      "batches with `return=scores`, share of the rate without": figure(share),
      "one scored event: p50 / p99 / max, ms": waitsText(singles),
      "a backtest of a 30-day rule on the kept events, s": figure(backtest.seconds),
      "one event during that backtest: p50 / p99 / max, ms": waitsText(backtest.waits),
      ...figures,
    });
    report.table("rule book, server", rows);
  });
};
