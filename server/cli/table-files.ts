/** `--table NAME=FILE` -> the tables that a run reads. */
import { createReadStream } from "node:fs";
import type { Command } from "commander";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { quote } from "../../patterns/errors.ts";
import { didYouMean } from "../../patterns/suggest.ts";
import { Tables } from "../../runtime/tables/index.ts";
import { readTable } from "../ingest/index.ts";
import { fileLimits, namingFile, sizeOf } from "./input.ts";
import type { RunningFlags } from "./input-flags.ts";
import { warn } from "./terminal.ts";

export interface TableFile {
  readonly name: string;
  readonly path: string;
  readonly key?: string | undefined;
}

/** The contents cannot tell a list of keys from CSV of one column. */
const contentTypes: readonly (readonly [RegExp, string])[] = [
  [/\.txt(?:\.gz)?$/i, "text/plain"],
  [/\.[ct]sv(?:\.gz)?$/i, "text/csv"],
  [/\.(?:json|jsonl|ndjson)(?:\.gz)?$/i, "application/json"],
];

export function tableFilesOf({ table = [] }: RunningFlags, command: Command): TableFile[] {
  const files = table.map((text) => {
    const [, name, key, path] = /^@?([^:=]+)(?::([^=]+))?=(.+)$/s.exec(text) ?? [];
    return name && path ? { name, key, path } : command.error("error: --table is NAME=FILE, or NAME:KEY=FILE");
  });
  const twice = files.find(({ name }, at) => files.findIndex((other) => other.name === name) < at);
  return twice ? command.error(`error: --table names ${twice.name} twice`) : files;
}

/** Reads only those that the patterns name, and rejects if one of them has no file. */
export async function loadTables(files: readonly TableFile[], patterns: Iterable<CompiledPattern>): Promise<Tables> {
  const tables = new Tables();
  for (const name of new Set([...patterns].flatMap((pattern) => pattern.tables))) {
    const file = files.find((file) => file.name === name);
    if (!file) {
      const near = didYouMean(
        name,
        files.map((file) => file.name),
      );
      throw new Error(`There is no table ${quote(name)}.${near} Give it with --table ${name}=FILE.`);
    }
    const { path, key } = file;
    await sizeOf(path);
    const contentType = contentTypes.find(([extension]) => extension.test(path))?.[1];
    const { content, warnings } = await readTable(createReadStream(path), { contentType }, { key }, fileLimits).catch(
      (error: unknown) => {
        throw namingFile(path, error);
      },
    );
    warn(warnings.map((warning) => `${path}: ${warning}`));
    tables.apply({ kind: "replace", name, content });
  }
  return tables;
}
