/** Files and standard input -> batches of events, for `run` and `send`. Sorted, nothing comes until all was read. */
import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import type { Readable } from "node:stream";
import type { Command } from "commander";
import type { IdentifiedEvent } from "../../runtime/events.ts";
import { Problem } from "../errors/problem.ts";
import type { Arrival } from "../ingest/events.ts";
import { defaultIngestLimits, type EventOptions, eventOptionsSchema, readEvents, Warnings } from "../ingest/index.ts";
import { flagOf } from "../ingest/messages.ts";
import { Spool } from "../ingest/spool.ts";
import type { InputFlags } from "./input-flags.ts";
import { type Progress, say } from "./terminal.ts";

const stdin = "-";
/** A file is the user's own, so only an event that could not be an event is too large. */
export const fileLimits = {
  ...defaultIngestLimits,
  maxBodyBytes: Number.POSITIVE_INFINITY,
  maxEventBytes: defaultIngestLimits.maxBodyBytes,
};
const quietInputMs = 3000;

export interface InputSettings extends Omit<Arrival, "now"> {
  readonly progress: Progress;
  /** What the progress line says once the input is sorted. */
  readonly activity: string;
}

export function optionsOf(flags: InputFlags, command: Command): EventOptions {
  const { data, error } = eventOptionsSchema.safeParse(flags);
  if (data) return data;
  const faults = error.issues.map(({ path, message }) => `error: ${flagOf(String(path[0]))}: ${message}`);
  if (flags.format === "table")
    faults.push("--format is that of the input. For a table of matches, use --output table.");
  return command.error(faults.join("\n"));
}

/** Undefined for a pipe. */
export async function sizeOf(path: string): Promise<number | undefined> {
  if (path === stdin) return undefined;
  const stats = await stat(path).catch((cause: NodeJS.ErrnoException) => {
    throw new Error(`Cannot read ${path}: ${cause.code === "ENOENT" ? "there is no such file" : cause.message}.`, {
      cause,
    });
  });
  if (stats.isDirectory()) throw new Error(`Cannot read ${path}: it is a folder. Name its files, as in ${path}/*.csv.`);
  return stats.isFile() ? stats.size : undefined;
}

/** Puts the file's name before an error that is the file's fault. */
export function namingFile(name: string, cause: unknown): unknown {
  const isOfInput = cause instanceof Problem || (cause instanceof Error && "syscall" in cause);
  return isOfInput ? new Error(`${name}: ${cause.message}`, { cause }) : cause;
}

export class Input {
  readonly options: EventOptions;
  private readonly paths: readonly string[];
  private readonly sort: boolean;
  private readonly warningsSoFar: { readonly name: string; readonly warnings: Warnings }[] = [];
  private stream: Readable | undefined;
  private bytes = 0;

  constructor(
    paths: readonly string[],
    flags: InputFlags,
    command: Command,
    private readonly settings: InputSettings,
  ) {
    if (paths.length === 0 && process.stdin.isTTY) command.error("error: name a file of events, or pipe them in");
    if (paths.indexOf(stdin) !== paths.lastIndexOf(stdin)) command.error("error: standard input can be read only once");
    this.options = optionsOf(flags, command);
    this.paths = paths.length === 0 ? [stdin] : paths;
    this.sort = flags.sort;
  }

  warnings(): string[] {
    return this.warningsSoFar.flatMap(({ name, warnings }) => warnings.list().map((warning) => `${name}: ${warning}`));
  }

  /** An open pipe would otherwise keep the process alive after a failure. */
  close(): void {
    this.stream?.destroy();
    this.settings.progress.end();
  }

  async *batches(): AsyncGenerator<IdentifiedEvent[]> {
    const { progress, activity } = this.settings;
    const spool = new Spool();
    try {
      if (!this.sort) return yield* this.read(activity);
      for await (const events of this.read("Reading")) await spool.add(events);
      progress.begin(activity, spool.count);
      let done = 0;
      for await (const events of spool.sorted()) {
        yield events;
        done += events.length;
        progress.update(done, done);
      }
    } finally {
      this.close();
      await spool.close();
    }
  }

  private async *read(label: string): AsyncGenerator<IdentifiedEvent[]> {
    const { progress, maxFutureMs, makeId } = this.settings;
    let total: number | undefined = 0;
    for (const path of this.paths) {
      const size = await sizeOf(path);
      total = size === undefined || total === undefined ? undefined : total + size;
    }
    progress.begin(label, total);
    const arrival = { now: Date.now(), maxFutureMs, makeId };
    let count = 0;
    for (const path of this.paths) {
      const [name, warnings] = [path === stdin ? "standard input" : path, new Warnings()];
      this.warningsSoFar.push({ name, warnings });
      try {
        for await (const events of readEvents(
          this.bytesOf(path, arrival),
          this.options,
          fileLimits,
          arrival,
          warnings,
        )) {
          count += events.length;
          progress.update(this.bytes, count);
          yield events;
        }
      } catch (cause) {
        throw namingFile(name, cause);
      }
    }
  }

  /** Files arrive all at once, as one request does, but each piece of a live stream arrives at its own time. */
  private async *bytesOf(path: string, arrival: { now: number }): AsyncGenerator<Buffer> {
    const stream = path === stdin ? process.stdin : createReadStream(path);
    this.stream = stream;
    let hint: NodeJS.Timeout | undefined;
    const sayWaiting = (): void => {
      hint = undefined;
      say("Waiting for the end of the input, to sort it. For a live stream, add --no-sort.");
    };
    if (path === stdin && this.sort) hint = setTimeout(sayWaiting, quietInputMs).unref();
    try {
      for await (const piece of stream) {
        hint?.refresh();
        if (!this.sort) arrival.now = Date.now();
        this.bytes += piece.length;
        yield piece;
      }
    } finally {
      clearTimeout(hint);
    }
  }
}
