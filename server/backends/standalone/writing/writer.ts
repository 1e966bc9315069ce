/**
 * Runs jobs on the working state in the order of their calls, in slices, and answers each once a commit holds it. One commit is
 * under way at a time, and the jobs that end meanwhile share the next. Keeps each job until it is answered.
 */
import { setImmediate as nextTurn } from "node:timers/promises";
import { sliceMs } from "../../../capacity/slices.ts";
import { replaying } from "../refusals.ts";
import type { Store } from "../store/store.ts";
import { type Job, type Pending, Task, Undone } from "./task.ts";
import type { Commit, WorkingState } from "./working-state.ts";

export interface WriterListener {
  /** Before its jobs are answered. */
  onCommitted(commit: Commit): void;
  /** The working state is ahead of the disk, and has been dropped. Jobs wait until `resume` gives another. */
  onDiscarded(cause: unknown): void;
}

/** Jobs pause while this much waits for the commit after the one under way. */
const waitingBytes = 16 * 2 ** 20;

/** A commit waits no longer for the rest of a burst of requests, so that the disk works while they are read. */
const gatherMs = 1;

export class Writer {
  working: WorkingState | undefined;
  /** Of the jobs that are not answered yet. */
  pendingBytes = 0;
  private queue: Pending[] = [];
  private running: Pending | undefined;
  private done: Pending[] = [];
  private firstDoneAt = 0;
  private committing: Promise<void> | undefined;
  private commitDue = false;
  private thorough = false;
  /** Trimming can make room on a full disk, but each commit that fails costs a replay. So it waits for a success. */
  private lastCommitFailed = false;
  private runScheduled = false;
  private commitScheduled = false;

  constructor(
    private readonly store: Store,
    private readonly listener: WriterListener,
  ) {}

  submit<Result>(job: Job<Result>, bytes: number): Promise<Result> {
    return new Promise((resolve, reject) => {
      this.pendingBytes += bytes;
      this.queue.push(new Task(job, bytes, resolve, reject));
      if (!this.runScheduled) this.run();
    });
  }

  /** Asks for a commit, even of nothing. */
  tidy(thorough: boolean): void {
    this.thorough ||= thorough;
    this.scheduleCommit();
  }

  resume(working: WorkingState): void {
    this.working = working;
    this.run();
  }

  /** Resolves when no commit is under way. */
  async idle(): Promise<void> {
    while (this.committing) await this.committing;
  }

  /** Resolves once every job so far has been answered, or the working state is discarded. */
  async drain(): Promise<void> {
    while (this.working && (this.queue.length > 0 || this.running || this.done.length > 0)) {
      await (this.committing ?? nextTurn());
    }
  }

  /** Lets `write` commit to the store, between the writer's own commits. Returns whether it succeeded. */
  async exclusively(write: () => Promise<void>): Promise<boolean> {
    while (this.committing) await this.committing;
    const outcome = write().then(
      () => true,
      () => false,
    );
    this.committing = outcome.then(() => this.afterCommit());
    await this.committing;
    if (await outcome) this.lastCommitFailed = false;
    return outcome;
  }

  /** Drops the working state for good. No commit may be under way. */
  stop(error: Error): void {
    this.working?.store.abandon(error);
    this.working = undefined;
    this.queue = [...this.takeBack(), ...this.queue];
    this.rejectAll(error);
  }

  /** Refuses every job that waits. There must be no working state. */
  rejectAll(error: unknown): void {
    for (const task of this.queue.splice(0)) this.fail(task, error);
  }

  private run(): void {
    const until = performance.now() + sliceMs;
    for (let { working } = this; working; { working } = this) {
      if (this.running === undefined) {
        if (this.commitDue) this.commit();
        if (this.working !== working || (this.committing && working.store.writes.bytes > waitingBytes)) return;
        const next = this.queue.shift();
        if (next === undefined) return;
        if (next.begin(working)) this.running = next;
        else this.pendingBytes -= next.bytes;
      }
      if (this.running) this.advance(this.running, until);
      if (this.running || (this.queue.length > 0 && performance.now() >= until)) break;
    }
    if (this.working) this.scheduleRun();
  }

  private advance(task: Pending, until: number): void {
    try {
      if (task.advance(until)) {
        this.running = undefined;
        const now = performance.now();
        if (this.done.push(task) === 1) this.firstDoneAt = now;
        this.commitDue ||= now - this.firstDoneAt >= gatherMs;
        this.scheduleCommit();
      }
    } catch (error) {
      this.running = undefined;
      this.fail(task, error instanceof Undone ? error.cause : error);
      if (error instanceof Undone) this.scheduleCommit();
      else this.discard(error);
    }
  }

  private scheduleRun(): void {
    if (this.runScheduled) return;
    this.runScheduled = true;
    setImmediate(() => {
      this.runScheduled = false;
      this.run();
    });
  }

  /** After the other requests that have arrived by now. */
  private scheduleCommit(): void {
    if (this.commitScheduled) return;
    this.commitScheduled = true;
    setImmediate(() => {
      this.commitScheduled = false;
      this.commitDue = true;
      this.commit();
    });
  }

  private commit(): void {
    if (this.working === undefined || this.running || this.committing) return;
    const { done, thorough } = this;
    this.commitDue = false;
    this.thorough = false;
    let commit: Commit;
    try {
      commit = this.working.close(this.lastCommitFailed ? "none" : thorough ? "all" : "size");
    } catch (error) {
      for (const task of done.splice(0)) this.fail(task, error);
      this.discard(error);
      return;
    }
    this.done = [];
    if (commit.untidy || thorough) this.tidy(thorough && commit.untidy);
    if (commit.writes.size === 0) this.answer(commit, done);
    else this.committing = this.write(commit, done);
  }

  private async write(commit: Commit, tasks: Pending[]): Promise<void> {
    try {
      await this.store.commit(commit.writes);
    } catch (error) {
      this.committing = undefined;
      this.lastCommitFailed = true;
      this.queue = [...tasks, ...this.takeBack(), ...this.queue];
      this.discard(error);
      return;
    }
    this.lastCommitFailed = false;
    this.answer(commit, tasks);
    this.afterCommit();
  }

  private afterCommit(): void {
    this.committing = undefined;
    if (this.done.length > 0 || this.commitDue) {
      this.commitDue = true;
      this.commit();
    }
    if (this.queue.length > 0) this.scheduleRun();
  }

  private answer(commit: Commit, tasks: readonly Pending[]): void {
    this.working?.store.endCommit();
    this.listener.onCommitted(commit);
    for (const task of tasks) {
      this.pendingBytes -= task.bytes;
      task.resolve();
    }
  }

  private fail(task: Pending, error: unknown): void {
    this.pendingBytes -= task.bytes;
    task.reject(error);
  }

  /** The jobs that have run, in whole or in part, and are in no commit. */
  private takeBack(): Pending[] {
    const tasks = this.running ? [...this.done, this.running] : this.done;
    this.done = [];
    this.running = undefined;
    return tasks;
  }

  private discard(cause: unknown): void {
    this.working?.store.abandon(replaying);
    this.working = undefined;
    this.queue = [...this.takeBack(), ...this.queue];
    for (const task of this.queue) task.reset();
    this.listener.onDiscarded(cause);
  }
}
