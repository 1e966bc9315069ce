/** `thetawatch demo`: a real server on a throwaway folder, fed from inside the process. */
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { compilePattern } from "../../../patterns/compile.ts";
import { examples } from "../../../patterns/examples/index.ts";
import type { Backend } from "../../backends/backend.ts";
import { serve } from "../../cli/serve.ts";
import { Problem } from "../../errors/problem.ts";
import { Feed } from "./feed.ts";
import { greeting, matchLine } from "./report.ts";

export type DemoFlags = { readonly port?: string; readonly host?: string };

const tickMs = 250;
const ticksPerStory = 10;

/** Prints each pattern's new deltas. A pattern that a visitor deleted is passed over. */
async function printMatches(backend: Backend, cursors: Map<string, string>): Promise<void> {
  for (const [name, after] of cursors) {
    try {
      const { deltas, cursor } = await backend.readDeltas(name, after, 100, 1 << 20);
      cursors.set(name, cursor);
      for (const delta of deltas) console.log(matchLine(name, JSON.parse(delta), Date.now()));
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
    try {
      await backend.publish(events, { bytes: JSON.stringify(events).length, returnDeltas: false });
    } catch (error) {
      if (!(error instanceof Problem)) throw error;
      return console.log(`The simulated feed has stopped, and the server goes on: ${error.message}`);
    }
    await printMatches(backend, cursors);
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
  for (const { name, pattern } of examples) {
    cursors.set(name, (await backend.putPattern(name, compilePattern(pattern))).info.cursor);
  }
  console.log(greeting(url, examples.length, apiKey));
  playing = play(backend, cursors, stop.signal);
  await playing;
}
