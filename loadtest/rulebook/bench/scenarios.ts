/** What each measurement runs: a stream, rules that start at set places in it, and the places at which counts are checked. */
import { z } from "zod";
import { listsPairs, type Rule, ruleBook } from "../rules.ts";

export const batchSize = 1_000;
export const bookLength = 200;
/** Single events go at this many a second. */
export const singlesRate = 250;
/** How many times the server takes batches with scores, and as often without. */
export const scoreTurns = 5;

export interface Stream {
  /** The events of 30 days. */
  readonly count: number;
  readonly extra: number;
  readonly busy: boolean;
}

/** Every place and length is a whole number of batches. */
export interface Scenario {
  readonly stream: Stream;
  /** Each wave sees the events from `from` on. */
  readonly waves: readonly { readonly from: number; readonly rules: readonly Rule[] }[];
  /** Rising numbers of events. The run ends at the last. */
  readonly checkpoints: readonly number[];
}

export const scenarioNameSchema = z.enum(["book", "many", "no pairs", "busy", "server", "waves", "large"]);
export type ScenarioName = z.infer<typeof scenarioNameSchema>;

/** Added to a running server. Its key is in use, but its filter is new. */
export const addedRule: Rule = {
  name: "added",
  kind: "total",
  now: { type: "payment", where: null },
  prior: { type: "payment", where: "channel = 'app'" },
  by: ["card"],
  within: "30d",
  limit: 1_000,
};

export const scaled = (size: number, scale: number): number =>
  Math.max(1, Math.round((size * scale) / batchSize)) * batchSize;

function runningTotals(lengths: readonly number[]): number[] {
  let total = 0;
  return lengths.map((length) => (total += length));
}

export function scenarioOf(name: ScenarioName, scale: number): Scenario {
  const book = ruleBook(bookLength);
  const million = scaled(1e6, scale);
  const singles = scaled(3_000, Math.min(scale, 1));
  const singlesBesideWork = scaled(10_000, Math.min(scale, 1));
  const turns: number[] = Array(2 * scoreTurns).fill(scaled(15_000, scale));
  // The library reads the start of the server's stream, so that one file serves both.
  const onServer = runningTotals([million, singles, singlesBesideWork, ...turns]);
  const stream = { count: million, extra: Math.max(...onServer) - million, busy: false };
  const fromStart = (rules: readonly Rule[], more?: Partial<Scenario>): Scenario => ({
    stream,
    waves: [{ from: 0, rules }],
    checkpoints: [million],
    ...more,
  });
  const noPairs = book.filter((rule) => !listsPairs(rule));
  switch (name) {
    case "book":
      return fromStart(book);
    case "many":
      return fromStart(ruleBook(5 * bookLength));
    case "no pairs":
      return fromStart(noPairs);
    case "busy":
      return fromStart(noPairs, { stream: { count: million, extra: 0, busy: true } });
    case "server":
      return fromStart(book, { checkpoints: onServer });
    case "large":
      return fromStart(book, { stream: { count: 10 * million, extra: 0, busy: false }, checkpoints: [10 * million] });
    case "waves": {
      const quarter = scaled(500_000, scale);
      const checkpoints = runningTotals([
        4 * quarter,
        singles,
        singlesBesideWork,
        singlesBesideWork,
        scaled(20_000, scale),
      ]);
      const waves = [0, 1, 2, 3].map((wave) => ({
        from: wave * quarter,
        rules: book.slice((wave * bookLength) / 4, ((wave + 1) * bookLength) / 4),
      }));
      return {
        stream: { count: 4 * quarter, extra: Math.max(...checkpoints) - 4 * quarter, busy: false },
        // Started warm, the added rule sees all that came before it.
        waves: [...waves, { from: 0, rules: [addedRule] }],
        checkpoints,
      };
    }
  }
}
