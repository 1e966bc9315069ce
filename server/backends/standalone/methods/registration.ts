/**
 * Putting one pattern. Its job builds the indexes that the pattern lacks, if that takes only a few steps. Else they
 * are built between the jobs of others, while events go on, and a second job starts the pattern.
 */
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import { checkTables } from "../../../../patterns/table-names.ts";
import { sameDefinition } from "../../../../runtime/definition.ts";
import type { Pausable } from "../../../../runtime/pausable.ts";
import type { Prepared } from "../../../../runtime/runtime.ts";
import { finishInSlices } from "../../../capacity/slices.ts";
import type { PutOptions } from "../../backend.ts";
import type { View } from "../patterns/views.ts";
import type { Service } from "../service.ts";
import { atOnce } from "../writing/task.ts";
import type { WorkingState } from "../writing/working-state.ts";
import { assertRoomForPattern, memoryRefusal } from "./limits.ts";

interface Registered {
  readonly created: boolean;
  readonly view: View;
}

interface Preparation {
  readonly working: WorkingState;
  readonly warm: boolean;
  readonly prepared: Prepared;
  readonly release: () => void;
}

const stepsInJob = 4;

const memoryAdvice =
  "The pattern needs an index of the kept events, which did not fit. Nothing was changed. Start it empty with " +
  "?warm=false, move the clock forward";

export class Registration {
  private preparation: Preparation | undefined;

  constructor(
    private readonly service: Service,
    private readonly name: string,
    private readonly compiled: CompiledPattern,
    private readonly options: PutOptions,
  ) {}

  async run(): Promise<Registered> {
    const { service } = this;
    try {
      for (;;) {
        const now = service.deadlineTime;
        const outcome = await service.submit((working) => this.job(working, now));
        if ("view" in outcome) return outcome;
        await finishInSlices(service.withinMemory(outcome.steps, memoryAdvice));
      }
    } finally {
      // As a job, since another may be half done. If that is refused, the runtime is gone too.
      if (this.preparation) await service.submit(() => atOnce(() => this.release())).catch(() => {});
    }
  }

  /** Gives what is left to prepare, if the pattern cannot start yet. */
  private job(working: WorkingState, now: number): Pausable<Registered | Prepared> {
    const { service, compiled, options } = this;
    const old = working.patterns.get(this.name);
    options.precondition?.(old?.pattern.version);
    if (old && sameDefinition(old.pattern.compiled, compiled)) {
      return atOnce(() => ({ created: false, view: old.view() }));
    }
    service.assertWritable();
    checkTables(compiled, working.tableLog.tables.names());
    if (!old) assertRoomForPattern(working.runtime, service.settings.maxPatterns);
    if (!old && service.memory.isFull) throw memoryRefusal(working.runtime, service.memory, 1);
    return this.put(working, old === undefined, now);
  }

  private *put(working: WorkingState, created: boolean, now: number): Pausable<Registered | Prepared> {
    const { name, compiled } = this;
    const { warm = !created, by = null } = this.options;
    if (this.preparation?.working !== working || this.preparation.warm !== warm) {
      this.release();
      const prepared = working.runtime.prepare(compiled, warm, name);
      this.preparation = { working, warm, prepared, release: working.events.holdEvents({ close: prepared.release }) };
      for (let step = 0; !prepared.steps.next().done; step++) {
        if (step === stepsInJob) return prepared;
        yield;
      }
    }
    const view = yield* working.put(name, compiled, { warm, now, prepared: this.preparation.prepared }, by);
    this.release();
    return { created, view };
  }

  private release(): void {
    this.preparation?.release();
    this.preparation = undefined;
  }
}
