/** `thetawatch demo`: a real server on a throwaway folder, fed from inside the process. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { compilePattern } from "../../../patterns/compile.ts";
import { examples } from "../../../patterns/examples/index.ts";
import { contentOf } from "../../../runtime/tables/index.ts";
import type { Backend } from "../../backends/backend.ts";
import type { ScoreText } from "../../backends/contract/events.ts";
import { serve } from "../../cli/serve.ts";
import { Problem } from "../../errors/problem.ts";
import { Feed } from "./feed.ts";
import { greeting, matchLine, scoreLine } from "./report.ts";
import { rules, tables } from "./rules.ts";

export type DemoFlags = { readonly port?: string; readonly host?: string };

const tickMs = 250;
const ticksPerStory = 10;

/** Prints each pattern's new deltas. A pattern that a visitor deleted is passed over. */
async function printMatches(backend: Backend, cursors: Map<string, string>): Promise<void> {
  for (const [name, after] of cursors) {
    try {
      const { deltas, cursor, shadow } = await backend.readDeltas(name, after, 100, 1 << 20);
      cursors.set(name, cursor);
      for (const delta of deltas) console.log(matchLine(name, JSON.parse(delta), Date.now(), shadow));
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      cursors.delete(name);
    }
  }
}

async function play(backend: Backend, cursors: Map<string, string>, stopped: AbortSignal): Promise<void> {
  const feed = new Feed();
  for (let tick = 0; !stopped.aborted; tick++) {
    const now = Date.now();
    const example = tick % ticksPerStory === 0 ? examples[(tick / ticksPerStory) % examples.length] : undefined;
    const events = [...(example ? feed.story(example, now) : []), ...feed.honest(now)];
    let scores: readonly ScoreText[];
    try {
      const options = { bytes: JSON.stringify(events).length, returnDeltas: false, returnScores: true };
      scores = (await backend.publish(events, options)).scores ?? [];
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      return console.log(`The simulated feed has stopped, and the server goes on: ${error.message}`);
    }
    await printMatches(backend, cursors);
    for (const [at, { type, id }] of events.entries()) {
      const score = scores[at];
      if (score !== undefined) console.log(scoreLine({ type, id, ...JSON.parse(score) }, now));
    }
    await setTimeout(tickMs);
  }
}

export async function runDemo(flags: DemoFlags): Promise<void> {
  const dataDir = mkdtempSync(join(tmpdir(), "thetawatch-demo-"));
  process.on("exit", () => rmSync(dataDir, { recursive: true, force: true }));
  const stop = new AbortController();
  let playing: Promise<void> | undefined;
  const { backend, url, apiKey } = await serve(
    { ...flags, dataDir },
    {
      defaults: { logLevel: "warn" },
      beforeClose: () => {
        stop.abort();
        return playing;
      },
    },
  );
  const cursors = new Map<string, string>();
  for (const { name, key, rows } of tables) await backend.putTable(name, contentOf(rows, { key }));
  for (const [name, pattern] of rules) {
    cursors.set(name, (await backend.putPattern(name, compilePattern(pattern))).info.cursor);
  }
  console.log(greeting(url, rules.size, apiKey));
  playing = play(backend, cursors, stop.signal);
  await playing;
}
