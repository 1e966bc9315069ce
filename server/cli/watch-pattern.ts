import type { Command } from "commander";
import { connect, describeRefusal } from "./connect.ts";
import { type OutputFormat, Printer } from "./printer.ts";
import { say, warn } from "./terminal.ts";

export interface WatchFlags {
  readonly url?: string;
  readonly output: OutputFormat;
  readonly tag?: string;
  readonly after?: string;
  readonly snapshot?: boolean;
  readonly limit?: string;
  readonly quiet?: boolean;
}

export async function watchPattern(name: string, flags: WatchFlags, command: Command): Promise<void> {
  if (!/^[1-9]\d*$/.test(flags.limit ?? "1")) command.error("error: --limit is a whole number, at least 1");
  const isAll = name === "*";
  if (!isAll && flags.tag !== undefined)
    command.error("error: --tag chooses among all patterns, so leave out the name");
  if (isAll && (flags.snapshot || (flags.after ?? "earliest") !== "earliest")) {
    command.error("error: a cursor and --snapshot need the name of one pattern. For all, --after takes only earliest");
  }
  const watched = isAll ? `all patterns${flags.tag === undefined ? "" : ` with the tag ${flags.tag}`}` : name;
  let left = Number(flags.limit ?? Number.POSITIVE_INFINITY);
  const tell = flags.quiet ? (): void => {} : say;
  const client = await connect(flags.url, command);
  const subscription = await client
    .subscribe(name, {
      tag: flags.tag,
      after: flags.after,
      snapshot: flags.snapshot,
      onConnection: (connected) => tell(connected ? `Watching ${watched}.` : "The connection is lost. Trying again."),
    })
    .catch((cause: unknown) => {
      throw new Error(describeRefusal(cause), { cause });
    });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => subscription.close());

  const printer = new Printer(flags.output);
  let resumeAfter: string | undefined;
  try {
    for await (const { pattern, deltas, truncated, cursor } of subscription) {
      for (const { match, diff } of deltas.slice(0, left)) printer.add(match, diff, isAll ? pattern : undefined);
      await printer.print(true);
      warn(truncated.map(({ type, id }) => `The event ${type} ${id} had more matches than "maxMatchesPerEvent".`));
      left -= deltas.length;
      // No cursor points into the middle of an update.
      resumeAfter = left >= 0 && !isAll ? cursor : undefined;
      if (left <= 0) break;
    }
  } finally {
    warn(printer.warnings());
    if (resumeAfter !== undefined) tell(`To go on from here, add --after ${resumeAfter}`);
  }
}
