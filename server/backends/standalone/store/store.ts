/**
 * Ordered records in a data folder that this process has to itself. A commit is atomic, runs off the event loop,
 * and is synced before it resolves. Reads see the last commit.
 */

import { join, resolve } from "node:path";
import { open, type RootDatabase, type RootDatabaseOptions } from "lmdb";
import { messageOf } from "../../../errors/describe-error.ts";
import { CommitError, DataFolderError, damaged } from "./errors.ts";
import { createFolder, databaseFile, formatMissing, formatOf, sizeOf, writeFormat } from "./folder.ts";
import { lockFolder, type Unlock } from "./lock.ts";
import { type SealedRecord, textOf, type Writes } from "./record.ts";
import { findDamage } from "./verify.ts";

/** From `start` up to, and without, `end`. */
export interface Range {
  readonly start: string;
  readonly end: string;
  readonly limit?: number;
  /** Then `start` is the highest key. */
  readonly reverse?: boolean;
}

export const databaseOptions = (folder: string): RootDatabaseOptions & { path: string; txnStartThreshold: number } => ({
  path: join(folder, databaseFile),
  encoding: "binary",
  // With it, a commit would be visible before it is synced.
  overlappingSync: false,
  // Callers group their own writes.
  eventTurnBatching: false,
  txnStartThreshold: 1,
});

export class Store {
  private constructor(
    readonly folder: string,
    private readonly database: RootDatabase<Buffer, string>,
    private readonly unlock: Unlock,
  ) {}

  /** Rejects with a `DataFolderError`. */
  static async open(path: string): Promise<Store> {
    const folder = resolve(path);
    let unlock: Unlock | undefined;
    try {
      if (formatOf(folder) === undefined) createFolder(folder);
      unlock = await lockFolder(folder);
      return new Store(folder, await openDatabase(folder), unlock);
    } catch (error) {
      await unlock?.();
      if (error instanceof DataFolderError) throw error;
      throw new DataFolderError(`The data folder ${folder} cannot be opened: ${messageOf(error)}. Check --data-dir.`);
    }
  }

  get(key: string): string | undefined {
    const value = this.database.getBinary(key);
    return value && textOf({ key, value });
  }

  /** The value with its checksum. It is valid only until the next read, and only up to its `length`. */
  peek(key: string): Buffer | undefined {
    return this.database.getBinaryFast(key);
  }

  records(range: Range): Iterable<SealedRecord> {
    return this.database.getRange({ ...range });
  }

  keys(range: Range): Iterable<string> {
    return this.database.getKeys({ ...range });
  }

  /** One at a time. Rejects with a `CommitError`. */
  async commit({ values }: Writes): Promise<void> {
    const { database } = this;
    try {
      const written = database.batch(() => {
        for (const [key, value] of values) {
          if (value) database.put(key, value);
          else database.remove(key);
        }
      });
      // LMDB would wait for the next turn of the event loop, but a second batch passes `txnStartThreshold`.
      await Promise.all([written, database.batch(() => {})]);
    } catch (error) {
      throw new CommitError(await causeOf(error));
    }
  }

  async close(): Promise<void> {
    await this.database.close();
    await this.unlock();
  }
}

async function openDatabase(folder: string): Promise<RootDatabase<Buffer, string>> {
  const formatted = formatOf(folder) !== undefined;
  const options = databaseOptions(folder);
  const damage = sizeOf(folder, databaseFile) && (await findDamage(options));
  if (damage) throw damaged(folder, `in ${databaseFile}, ${damage}`);

  const database = open<Buffer, string>(options);
  try {
    if (formatted) return database;
    if (database.getKeysCount({ limit: 1 }) > 0) throw formatMissing(folder);
    writeFormat(folder);
    return database;
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** LMDB gives the cause as a second promise, which would end the process if nobody heard it reject. */
async function causeOf(error: unknown): Promise<string> {
  const cause = error instanceof Error && "commitError" in error ? error.commitError : error;
  const [reason = ""] = (await Promise.resolve(cause).then(messageOf, messageOf)).split(":");
  return reason;
}
