/** The two ways to apply a load: as fast as it is answered, or at set times whatever the answers do. */
import { setTimeout as sleep } from "node:timers/promises";
import type { Sender } from "./senders.ts";

export interface Load {
  /** Events in a request. */
  readonly batch: number;
  /** Requests that may be unanswered at once. */
  readonly inFlight: number;
}

export const during = (seconds: number): (() => boolean) => {
  const end = performance.now() + seconds * 1e3;
  return () => performance.now() < end;
};

/** Follows each answer with a new request while `more` holds. Resolves when all are answered. */
export async function flatOut(sender: Sender, { batch, inFlight }: Load, more: () => boolean): Promise<void> {
  const lane = async (): Promise<void> => {
    while (more()) await sender.send(batch);
  };
  await Promise.all(Array.from({ length: inFlight }, lane));
}

/** Sends request `n` as soon as it can from `dueAt(n)` on, on the scale of `performance.now()`, while `more` holds. */
export async function onSchedule(
  send: (request: number) => Promise<void>,
  dueAt: (request: number) => number,
  more: (request: number) => boolean,
): Promise<void> {
  const failures: unknown[] = [];
  const answers: Promise<unknown>[] = [];
  while (more(answers.length) && failures.length === 0) {
    const wait = dueAt(answers.length) - performance.now();
    if (wait > 0) await sleep(wait);
    else answers.push(send(answers.length).catch((error: unknown) => failures.push(error)));
  }
  await Promise.all(answers);
  if (failures.length > 0) throw failures[0];
}
