/**
 * Keeps a second server out of a data folder. Node has no file locks, but LMDB lists the readers of a database under
 * locks that the system drops when their process dies, also across containers. So the lock is an empty database with
 * exactly one reader.
 */
import { rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { open, type RootDatabase, type Transaction } from "lmdb";
import { codeOf, inUse } from "./errors.ts";

export type Unlock = () => Promise<void>;

const lockFile = "lock.mdb";
/** A server that was just killed may take a moment to go. */
const attempts = 10;
const pauseMs = 100;
/** LMDB's codes for a file that is not its own. */
const notADatabase = [-30793, -30794];

export async function lockFolder(folder: string): Promise<Unlock> {
  for (let attempt = 0; attempt < attempts; attempt++) {
    const unlock = await tryLock(join(folder, lockFile));
    if (unlock) return unlock;
    // Two servers that start together both step back, and must not return together.
    await sleep(pauseMs * (0.5 + Math.random()));
  }
  throw inUse(folder);
}

function openLock(path: string): RootDatabase {
  const options = { path, overlappingSync: false };
  try {
    return open(options);
  } catch (error) {
    if (!notADatabase.includes(Number(codeOf(error)))) throw error;
    rmSync(path);
    return open(options);
  }
}

function readersOf(database: RootDatabase): number {
  database.readerCheck();
  return database.readerList().match(/^\s*\d+\s/gm)?.length ?? 0;
}

/** It looks before it reads, since a read fails slowly if a server in another container has this process id. */
async function tryLock(path: string): Promise<Unlock | undefined> {
  const database = openLock(path);
  let reading: Transaction | undefined;
  const unlock = (): Promise<void> => {
    reading?.done();
    return database.close();
  };
  try {
    if (readersOf(database) === 0) reading = database.useReadTransaction();
    if (reading && readersOf(database) === 1) return unlock;
  } catch (error) {
    if (readersOf(database) === 0) {
      await unlock();
      throw error;
    }
  }
  await unlock();
  return undefined;
}
