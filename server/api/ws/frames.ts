/** The JSON text of what the server sends. Deltas arrive as text already, and are never parsed on their way out. */
import type { DeltaPage } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";
import { pageMembers } from "../replies.ts";

export function errorFrame(problem: Problem, about: { ref?: unknown; pattern?: string } = {}): string {
  const { status, code, message: detail, errors, extensions } = problem;
  return JSON.stringify({ op: "error", ...about, status, code, detail, errors, ...extensions });
}

export function patternDeleted(pattern: string): Problem {
  return new Problem(410, "pattern_deleted", `The pattern ${JSON.stringify(pattern)} was deleted.`);
}

export function deltasFrame(pattern: string, page: DeltaPage): Buffer {
  return Buffer.from(`{"op":"deltas","pattern":${JSON.stringify(pattern)},${pageMembers(page)}}`);
}

export function snapshotFrame(pattern: string, rows: readonly string[], done: boolean): string {
  return `{"op":"snapshot","pattern":${JSON.stringify(pattern)},"matches":[${rows.join(",")}],"done":${done}}`;
}

/** `members` is the inside of a JSON object. */
export function ackFrame(ref: unknown, members: string): string {
  return `{"op":"ack",${ref === undefined ? "" : `"ref":${JSON.stringify(ref)},`}${members}}`;
}
