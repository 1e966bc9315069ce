/**
 * The files of a data folder. `format.json` is read before all else and by every release, so a later format may change
 * the rest as it likes. It is written after the empty database, and before the first record.
 */
import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { DataFolderError, damaged } from "./errors.ts";

export const currentFormat = 2;
const formatFile = "format.json";
const formatSchema = z.object({ format: z.int().positive() });

export const databaseFile = "records.mdb";

export function sizeOf(folder: string, file: string): number | undefined {
  return statSync(join(folder, file), { throwIfNoEntry: false })?.size;
}

/** Undefined if no server has used the folder. Throws if this release cannot read it. Changes nothing. */
export function formatOf(folder: string): number | undefined {
  if (sizeOf(folder, formatFile) === undefined) return undefined;
  const format = versionIn(readFileSync(join(folder, formatFile), "utf8"));
  if (format === undefined) throw damaged(folder, `${formatFile} names no format`);
  if (format > currentFormat) {
    throw new DataFolderError(
      `The data folder ${folder} has format ${format}, from a newer thetawatch. This one reads up to format ` +
        `${currentFormat}. It was left as it is. Upgrade thetawatch, or give another folder with --data-dir.`,
    );
  }
  if (!sizeOf(folder, databaseFile)) throw damaged(folder, `${databaseFile} is missing or empty`);
  return format;
}

/** Only its owner may enter it, since it holds users' events and perhaps a key. */
export function createFolder(folder: string): void {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
}

export function writeFormat(folder: string, format: number = currentFormat): void {
  const draft = join(folder, `${formatFile}.new`);
  writeFileSync(draft, `${JSON.stringify({ format })}\n`, { flush: true });
  renameSync(draft, join(folder, formatFile));
  // Windows cannot open a folder, and needs no such sync.
  if (process.platform === "win32") return;
  const descriptor = openSync(folder, "r");
  fsyncSync(descriptor);
  closeSync(descriptor);
}

export const formatMissing = (folder: string): DataFolderError => damaged(folder, `${formatFile} is missing`);

function versionIn(text: string): number | undefined {
  try {
    return formatSchema.parse(JSON.parse(text)).format;
  } catch {
    return undefined;
  }
}
