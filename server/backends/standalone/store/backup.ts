/** Copies a data folder as of one commit, whether or not a server is using it. The copy has no free pages. */

import { closeSync, fsyncSync, openSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { messageOf } from "../../../errors/describe-error.ts";
import { crashed, runInChild } from "./child.ts";
import { DataFolderError, damaged } from "./errors.ts";
import { createFolder, databaseFile, formatOf, writeFormat } from "./folder.ts";
import { databaseOptions } from "./store.ts";
import { findDamage, garbledPages } from "./verify.ts";

const copyProgram = "await lmdb.open(input.options).backup(input.path, true);";

/** Rejects with a `DataFolderError`. A copy that was not finished has no format, so no server will take it for whole. */
export async function backUp(from: string, to: string): Promise<void> {
  const [source, target] = [resolve(from), resolve(to)];
  try {
    const format = formatOf(source);
    if (format === undefined) throw new DataFolderError(`${source} is not a data folder. Check --data-dir.`);
    createFolder(target);
    if (readdirSync(target).length > 0) throw new DataFolderError(`${target} is not empty. Give a new folder.`);
    await copyDatabase(source, join(target, databaseFile));
    if (formatOf(source) !== format) throw new DataFolderError(`${source} was upgraded meanwhile. Copy it again.`);
    const damage = await findDamage(databaseOptions(target));
    if (damage) throw damaged(source, `in the copy of ${databaseFile}, ${damage}`);
    writeFormat(target, format);
  } catch (error) {
    if (error instanceof DataFolderError) throw error;
    throw new DataFolderError(`${source} cannot be copied to ${target}: ${messageOf(error)}.`);
  }
}

async function copyDatabase(source: string, path: string): Promise<void> {
  const options = { ...databaseOptions(source), readOnly: true };
  if ((await runInChild(copyProgram, { options, path })) === crashed) {
    throw damaged(source, `in ${databaseFile}, ${garbledPages}`);
  }
  const descriptor = openSync(path, "r+");
  fsyncSync(descriptor);
  closeSync(descriptor);
}
