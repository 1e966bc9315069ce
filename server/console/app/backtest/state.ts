/** The file and its options outlast the view, so that one can change the draft, come back and see the difference. */
import { effect, signal } from "@preact/signals";
import type { Backtest, FileOptions, Pattern } from "thetawatch/client";
import { draftText, parseDraft } from "../state/draft.ts";
import { client } from "../state/server.ts";

export type BacktestOptions = FileOptions & { readonly clock?: string };

export type BacktestRun =
  | { readonly state: "running" }
  | { readonly state: "failed"; readonly error: unknown }
  | { readonly state: "done"; readonly pattern: Pattern; readonly result: Backtest };

export const file = signal<File | undefined>(undefined);
export const fileOptions = signal<BacktestOptions>({});
export const backtestRun = signal<BacktestRun | undefined>(undefined);

/** Runs the draft on the file whenever either changes, until the function that it returns is called. */
export function keepRunning(): () => void {
  return effect(() => {
    const [events, text, options] = [file.value, draftText.value, fileOptions.value];
    if (events === undefined) return;
    const outdated = new AbortController();
    backtestRun.value = { state: "running" };
    void run(text, events, options, outdated.signal).then((outcome) => {
      if (!outdated.signal.aborted) backtestRun.value = outcome;
    });
    return () => outdated.abort();
  });
}

async function run(text: string, events: File, options: BacktestOptions, abort: AbortSignal): Promise<BacktestRun> {
  try {
    const pattern = parseDraft(text);
    await checkReadable(events);
    const result = await client.peek().backtest(pattern, events, { ...options, signal: abort });
    return { state: "done", pattern, result };
  } catch (error) {
    const cause = error instanceof SyntaxError ? new Error(`Mend the draft in the editor: ${error.message}`) : error;
    return { state: "failed", error: cause };
  }
}

/** Otherwise the upload fails as if the server were away. */
async function checkReadable(events: File): Promise<void> {
  try {
    await events.slice(0, 1).arrayBuffer();
  } catch (cause) {
    throw new Error(`${events.name} cannot be read. If it has changed or moved, choose it again.`, { cause });
  }
}
