/** The data folder cannot be used. The message says why and what to do, and nothing stored has been changed. */
export class DataFolderError extends Error {
  override readonly name = "DataFolderError";
}

export function damaged(folder: string, reason: string): DataFolderError {
  return new DataFolderError(
    `The data folder ${folder} is damaged: ${reason}. It was left as it is. ` +
      "Restore it from a backup, or give another folder with --data-dir.",
  );
}

export function inUse(folder: string): DataFolderError {
  return new DataFolderError(
    `The data folder ${folder} is in use by another server. Stop that one, or give another folder with --data-dir.`,
  );
}

/** A commit did not reach the disk. Earlier commits are intact. */
export class CommitError extends Error {
  override readonly name = "CommitError";
}

export function codeOf(error: unknown): unknown {
  return error instanceof Error && "code" in error ? error.code : undefined;
}
