/**
 * The cluster's patterns as this node last read them, and what follows from them: the lanes, and the checks on events.
 * Keeps one entry for each name ever used, and compiles each definition once for all of this node's partitions.
 */
import { compilePattern } from "../../../../patterns/compile.ts";
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import { highestExpressionDepth } from "../../../../patterns/limits.ts";
import { sameDefinition } from "../../../../runtime/definition.ts";
import { FieldChecker } from "../../../../runtime/warnings.ts";
import { Problem } from "../../../errors/problem.ts";
import { patternNotFound } from "../../refusals.ts";
import type { Log } from "../broker/log.ts";
import { type Lane, lanesOf } from "../lanes.ts";
import { type Entry, entrySchema } from "../records.ts";
import type { Registers } from "./registers.ts";

export interface Registered {
  readonly name: string;
  readonly entry: Entry;
  readonly compiled: CompiledPattern;
}

export interface Routing {
  readonly patterns: ReadonlyMap<string, Registered>;
  readonly lanes: readonly Lane[];
  readonly fieldChecker: FieldChecker;
  readonly hasDeadline: boolean;
}

const prefix = "pattern/";
/** The node that took a pattern has applied its own limits. */
const noLimits = { maxPatternBytes: Number.POSITIVE_INFINITY, maxExpressionDepth: highestExpressionDepth };

export class Catalog {
  readonly entries = new Map<string, Entry>();
  private readonly compiled = new Map<string, { revision: number; compiled: CompiledPattern }>();
  private readonly listeners: ((entry: Entry, previous: Entry | undefined) => void)[] = [];
  private cachedRouting: Routing | undefined;

  constructor(
    private readonly registers: Registers,
    private readonly deltas: Pick<Log, "ends">,
    private readonly partitions: number,
  ) {
    for (const name of registers.names()) this.read(name);
    registers.onChange((name) => this.read(name));
  }

  get routing(): Routing {
    if (this.cachedRouting) return this.cachedRouting;
    const patterns = [...this.entries.values()].flatMap((entry) =>
      entry.definition ? { name: entry.name, entry, compiled: this.compile(entry) } : [],
    );
    const compiled = patterns.map((pattern) => pattern.compiled);
    this.cachedRouting = {
      patterns: new Map(patterns.map((pattern) => [pattern.name, pattern])),
      lanes: lanesOf(compiled, this.partitions),
      fieldChecker: new FieldChecker(patterns),
      hasDeadline: compiled.some(({ hasDeadline }) => hasDeadline),
    };
    return this.cachedRouting;
  }

  catchUp(): Promise<void> {
    return this.registers.catchUp();
  }

  onChange(listener: (entry: Entry, previous: Entry | undefined) => void): void {
    this.listeners.push(listener);
  }

  require(name: string): Registered {
    const pattern = this.routing.patterns.get(name);
    if (!pattern) throw patternNotFound(name);
    return pattern;
  }

  compile({ name, revision, definition }: Entry): CompiledPattern {
    const known = this.compiled.get(name);
    if (known?.revision === revision) return known.compiled;
    const compiled = compilePattern(definition, noLimits);
    this.compiled.set(name, { revision, compiled });
    return compiled;
  }

  /** Resolves to whether the pattern is new. */
  async put(name: string, compiled: CompiledPattern, warm: boolean | undefined, maxPatterns: number): Promise<boolean> {
    for (;;) {
      const [from] = await Promise.all([this.deltas.ends(), this.catchUp()]);
      const { patterns } = this.routing;
      const old = patterns.get(name);
      if (old && sameDefinition(old.compiled, compiled)) return false;
      if (!old && patterns.size >= maxPatterns) {
        throw new Problem(
          409,
          "too_many_patterns",
          `The cluster has its limit of ${maxPatterns} patterns (maxPatterns).`,
        );
      }
      const { revision = 0, generation = 0 } = this.entries.get(name) ?? {};
      const lineage = old
        ? { generation, version: old.entry.version + 1, from: old.entry.from }
        : { generation: generation + 1, version: 1, from };
      const change = { revision: revision + 1, definition: compiled.definition, warm: warm ?? old !== undefined };
      if (await this.write({ name, ...lineage, ...change })) return !old;
    }
  }

  async delete(name: string): Promise<void> {
    for (;;) {
      await this.catchUp();
      const { entry } = this.require(name);
      if (await this.write({ ...entry, revision: entry.revision + 1, definition: undefined, from: [] })) return;
    }
  }

  private write(entry: Entry): Promise<boolean> {
    return this.registers.set(prefix + entry.name, entry, entry.revision);
  }

  private read(register: string): void {
    const entry = register.startsWith(prefix) ? this.registers.get(register, entrySchema) : undefined;
    if (!entry) return;
    const previous = this.entries.get(entry.name);
    this.entries.set(entry.name, entry);
    this.compiled.delete(entry.name);
    this.cachedRouting = undefined;
    for (const listener of this.listeners) listener(entry, previous);
  }
}
