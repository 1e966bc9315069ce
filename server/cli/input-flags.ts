/** The event options as flags. Loads none of ingest, so that `--help` is quick: a test holds the two lists together. */
import type { Command } from "commander";
import type { EventOptions } from "../ingest/index.ts";

export type InputFlags = { readonly [Name in keyof EventOptions]?: string } & { readonly sort: boolean };

export function addInputFlags(command: Command): Command {
  return command
    .optionsGroup("Events:")
    .option("--type <type>", "the type of every event")
    .option("--type-field <field>", "the field that holds the type (default: type)")
    .option(
      "--time <field>",
      "the field that holds the time, or several: Date,Time (default: ts, timestamp, time or @timestamp)",
    )
    .option("--id <field>", "the field that holds the id (default: id)")
    .option("--time-unit <unit>", "of a time that is a number: ns, us, ms, s, m, h or d")
    .option("--time-zone <zone>", "of a time that names none, such as Europe/Paris (default: UTC)")
    .option("--time-format <format>", 'such as "dd/MM/yyyy HH:mm", or serial for spreadsheet dates')
    .option("--no-sort", "take events as they come, as from a live stream")
    .optionsGroup("Files (each is detected if left out):")
    .option("--format <format>", "of the input: csv, ndjson, json, parquet or xlsx")
    .option("--records <path>", "the array of a JSON file that holds the events, such as data.items")
    .option("--sheet <name>", "of a workbook: its name or number")
    .option("--columns <names>", "for a file with no header, such as time,account,amount")
    .option("--encoding <name>", "such as windows-1252")
    .option("--delimiter <character>", "between cells, or tab")
    .option("--decimal <mark>", "point or comma")
    .option("--header-line <number>", "the line that holds the column names")
    .option("--nulls <words>", "the words that mean no value, such as NULL,NA")
    .option("--short-rows <what>", "refuse or pad a row that lacks its last cells (default: refuse)");
}

export interface RunningFlags {
  readonly clock?: string;
  readonly table?: readonly string[];
}

/** Those of the commands that run patterns with no server. */
export function addRunFlags(command: Command): Command {
  const collect = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  return command
    .option("--table <name=file>", "a table that a pattern names; name:field=file also gives its key", collect)
    .option("--clock <time>", "after the last event, let deadlines pass up to this time, or all for end");
}

export function addServerFlags(command: Command): Command {
  return command.option("--url <url>", "the server (default: THETAWATCH_URL, or http://127.0.0.1:8080)");
}
