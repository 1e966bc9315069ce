/** The server with more events: two million under rules that start in four waves, and ten million. */
import { amount, figure, whole } from "../../harness/report.ts";
import type { MatchCounts } from "../by-hand.ts";
import { patternOf } from "../patterns.ts";
import { type BookServer, secondsTaken, type Waits, withBookServer } from "./book-server.ts";
import { checkCounts } from "./runs.ts";
import { addedRule, scenarioOf } from "./scenarios.ts";
import { type Context, figuresAsRows, type Section } from "./section.ts";
import { waitsText } from "./server.ts";

/** Reads every current match of the added rule, which has the longest window and many matches, while single events come. */
async function pullBesideSingles(
  server: BookServer,
  end: number,
): Promise<{ rows: number; waits: Waits; growth: number }> {
  const before = server.process.anonymousBytes();
  let [rows, peak] = [0, before];
  const sampling = setInterval(() => (peak = Math.max(peak, server.process.anonymousBytes())), 20);
  async function work(): Promise<void> {
    const url = `${server.process.url}/v1/patterns/${addedRule.name}/matches`;
    const response = await fetch(url, { headers: { accept: "application/x-ndjson" } });
    if (!response.ok) throw new Error(`The pull was answered with ${await response.text()}`);
    rows = (await response.text()).split("\n").length - 1;
  }
  const waits = await server.singles(end, { work }).finally(() => clearInterval(sampling));
  return { rows, waits, growth: peak / before };
}

function withoutAdded({ [addedRule.name]: _added, ...others }: MatchCounts): MatchCounts {
  return others;
}

export const waves: Section = async ({ report, options, runs }) => {
  if (!options.selects("waves")) return;
  const { stream, waves, checkpoints } = scenarioOf("waves", options.scale);
  const [, afterSingles = 0, afterAdding = 0, afterPull = 0, end = 0] = checkpoints;
  const [whenLoaded = {}, , whenAdded = {}, , atEnd = {}] = runs.answers("waves");

  await withBookServer("waves", stream, options, async (server) => {
    let seconds = 0;
    for (const { from, rules } of waves.filter((wave) => !wave.rules.includes(addedRule))) {
      seconds += await server.batches(from);
      await server.putRules(rules);
    }
    seconds += await server.batches(stream.count);
    const bytes = server.process.anonymousBytes() / stream.count;
    const diskBytes = server.process.diskBytes() / stream.count;
    const { peakBytes } = server;
    checkCounts("waves", await server.counts(), withoutAdded(whenLoaded));
    report.target("waves: bytes of memory an event", bytes, { atMost: 600 });

    const singles = await server.singles(afterSingles);
    report.target("waves: p99 of single events, ms", singles.p99, { atMost: 20 });
    const restartSeconds = await secondsTaken(() => server.process.restart());
    report.target("waves: time of a restart over taking the events", restartSeconds / seconds, { atMost: 1 / 3 });

    let addSeconds = 0;
    const add = (): Promise<unknown> => server.client.putPattern(addedRule.name, patternOf(addedRule), { warm: true });
    const adding = await server.singles(afterAdding, { work: async () => (addSeconds = await secondsTaken(add)) });
    report.target("waves: time to add a warm rule over a restart", addSeconds / restartSeconds, { atMost: 0.2 });
    // The added rule began somewhere among those single events, so its matches are compared from their end on.
    const missed = (whenAdded[addedRule.name] ?? 0) - ((await server.counts())[addedRule.name] ?? 0);

    const pull = await pullBesideSingles(server, afterPull);
    await server.batches(end);
    checkCounts("waves", await server.counts(), { ...atEnd, [addedRule.name]: (atEnd[addedRule.name] ?? 0) - missed });

    const rows = figuresAsRows({
      [`taking ${whole(stream.count)} events in batches, events/s`]: amount(stream.count / seconds),
      "memory then, bytes an event": figure(bytes),
      "peak memory, MB": figure(peakBytes / 1e6),
      "disk, bytes an event": figure(diskBytes),
      "one event: p50 / p99 / max, ms": waitsText(singles),
      "a restart after `kill -9`, s": figure(restartSeconds),
      "adding a warm 30-day rule, s": figure(addSeconds),
      "one event meanwhile: p50 / p99 / max, ms": waitsText(adding),
      [`one event during a pull of ${whole(pull.rows)} matches: p50 / p99 / max, ms`]: waitsText(pull.waits),
      "peak memory in that pull, over memory before it": figure(pull.growth),
    });
    report.table("rule book, waves", rows);
  });
};

interface Load {
  readonly rate: number;
  readonly peakBytes: number;
  readonly figures: Record<string, string>;
}

function load(name: "book" | "large", { options, runs }: Context): Promise<Load> {
  const { stream, waves } = scenarioOf(name, options.scale);
  const [expected = {}] = runs.answers(name);
  return withBookServer(`${name}, server`, stream, options, async (server) => {
    for (const { rules } of waves) await server.putRules(rules);
    const rate = stream.count / (await server.batches(stream.count));
    checkCounts(name, await server.counts(), expected);
    const figures = {
      [`taking ${whole(stream.count)} events in batches, events/s`]: amount(rate),
      "the longest reply to a batch, ms": figure(server.longestReplyMs),
      "peak memory, MB": figure(server.peakBytes / 1e6),
      "disk, MB": figure(server.process.diskBytes() / 1e6),
    };
    return { rate, figures, peakBytes: server.peakBytes };
  });
}

/** It takes longer than all the others together, so it runs only when it is named. */
export const large: Section = async (context) => {
  const { report, options } = context;
  if (!options.filtered || !options.selects("large")) return;
  const usualRate = context.serverRate ?? (await load("book", context)).rate;
  const { rate, figures, peakBytes } = await load("large", context);
  report.target("large: peak memory, GB", peakBytes / 1e9, { atMost: 4 });
  report.target("large: speed over that with a tenth of the events", rate / usualRate, { atLeast: 0.5 });
  report.table("rule book, large", figuresAsRows(figures));
};
