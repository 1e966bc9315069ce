/**
 * Puts questions to whoever owns their partitions, in one call to each node, and follows a partition that moves.
 * Keeps the owners as last heard. It does not matter if they are out of date: any node that has applied a partition up
 * to an offset gives the same answer.
 */
import { z } from "zod";
import { Problem } from "../../../errors/problem.ts";
import { reasonOf } from "../broker/errors.ts";
import { pause } from "../waiting.ts";
import { type Question, type Reply, replySchema } from "./questions.ts";

export interface Network {
  readonly owners: () => Promise<ReadonlyMap<number, string>>;
  readonly call: (address: string, questions: readonly Question[], signal: AbortSignal) => Promise<unknown>;
  /** How long a partition may be without an owner that answers. */
  readonly timeoutMs: number;
  readonly closed: AbortSignal;
}

const repliesSchema = z.array(replySchema);
const retryMs = 100;
const lookAgainMs = 500;

export class Owners {
  private known: ReadonlyMap<number, string> = new Map();

  constructor(private readonly network: Network) {}

  /** The answers, in the order of the questions. */
  async ask<T>(questions: readonly Question[], schema: z.ZodType<T>, signal?: AbortSignal): Promise<T[]> {
    const { timeoutMs, closed } = this.network;
    const deadline = Date.now() + timeoutMs;
    const answers: T[] = [];
    const open = new Map(questions.map((question, index) => [question, index]));
    let obstacle = "";

    const askOne = async (address: string | undefined, asked: readonly Question[]): Promise<void> => {
      const replies = await this.call(address, asked, deadline, signal);
      for (const [at, question] of asked.entries()) {
        const reply = replies[at] ?? { elsewhere: "no reply" };
        if ("refusal" in reply) throw new Problem(reply.refusal.status, reply.refusal.code, reply.refusal.detail);
        if ("elsewhere" in reply) {
          obstacle = `partition ${question.partition}: ${reply.elsewhere}`;
          continue;
        }
        answers[open.get(question) ?? 0] = schema.parse(reply.answer);
        open.delete(question);
      }
    };

    for (let round = 0; open.size > 0; round++) {
      signal?.throwIfAborted();
      if (Date.now() > deadline || closed.aborted) {
        throw new Problem(503, "owner_unavailable", `No node answers for ${obstacle}.`);
      }
      if (round > 1) await pause(retryMs);
      if (round > 0) this.known = await this.network.owners();
      const addresses = new Set([...open.keys()].map(({ partition }) => this.known.get(partition)));
      const at = (address?: string): Question[] =>
        [...open.keys()].filter((q) => this.known.get(q.partition) === address);
      await Promise.all([...addresses].map((address) => askOne(address, at(address))));
    }
    return answers;
  }

  /** A paused node accepts a call and never answers, so the call is given up when the group has given its work away. */
  private async call(
    address: string | undefined,
    asked: readonly Question[],
    deadline: number,
    signal?: AbortSignal,
  ): Promise<Reply[]> {
    if (address === undefined) return asked.map(() => ({ elsewhere: "it has no owner yet" }));
    const call = new AbortController();
    const watch = setInterval(async () => {
      const owners = await this.network.owners().catch(() => undefined);
      const moved = asked.some(({ partition }) => (owners?.get(partition) ?? address) !== address);
      // Only enumeration may take as long as it likes: its client can leave.
      const late = Date.now() > deadline && asked.every(({ kind }) => kind !== "count" && kind !== "rows");
      if (moved || late || !owners || signal?.aborted || this.network.closed.aborted)
        call.abort(new Error("it was given up"));
    }, lookAgainMs);
    try {
      return repliesSchema.parse(await this.network.call(address, asked, call.signal));
    } catch (error) {
      return asked.map(() => ({ elsewhere: `the call to ${address} failed: ${reasonOf(error)}` }));
    } finally {
      clearInterval(watch);
    }
  }
}
