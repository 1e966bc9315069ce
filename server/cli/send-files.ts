import type { Command } from "commander";
import { parseDuration } from "../../patterns/duration.ts";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { connect, describeRefusal } from "./connect.ts";
import { Input } from "./input.ts";
import type { InputFlags } from "./input-flags.ts";
import { counted, Progress, say, secondsSince, warn } from "./terminal.ts";

export interface SendFlags extends InputFlags {
  readonly url?: string;
  readonly maxFuture: string;
  readonly quiet?: boolean;
}

/** Each request repeats a warning with its own counts and examples. */
function oneOfEachKind(warnings: readonly string[]): string[] {
  const kinds = new Map<string, string>();
  for (const warning of warnings) {
    const kind = warning.replace(/[\d,]+ events?|such as .*, where/g, "");
    kinds.set(kind, kinds.has(kind) ? `${warning} (Other batches had the like.)` : warning);
  }
  return [...kinds.values()];
}

export async function sendFiles(files: string[], flags: SendFlags, command: Command): Promise<void> {
  const began = performance.now();
  const maxFutureMs = parseDuration(flags.maxFuture) ?? command.error("error: --max-future is a duration, such as 5m");
  const input = new Input(files, flags, command, {
    progress: new Progress(!flags.quiet),
    activity: "Sending",
    maxFutureMs,
  });
  const client = await connect(flags.url, command);

  async function* events(): AsyncGenerator<IdentifiedEvent> {
    for await (const batch of input.batches()) yield* batch;
  }
  let stored = 0;
  const { accepted, duplicates, late, warnings } = await client
    .publishAll(events(), {
      // Left to guess, the server would read a time of early 1970 as seconds.
      timeUnit: "ms",
      onBatch(reply) {
        stored += reply.accepted + reply.duplicates;
      },
    })
    .catch((cause: unknown) => {
      const state =
        stored === 0 ? "No event was confirmed as stored." : `The first ${counted(stored, "event")} were stored.`;
      throw new Error(`${describeRefusal(cause)}\n${state}`, { cause });
    })
    .finally(() => input.close());

  warn([...input.warnings(), ...oneOfEachKind(warnings)]);
  if (flags.quiet) return;
  const others = `${counted(duplicates, "duplicate")}, ${counted(late, "late", "late")}`;
  say(`${counted(accepted, "event")} accepted (${others}). Took ${secondsSince(began)}.`);
}
