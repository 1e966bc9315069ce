/**
 * The cluster's patterns as this node last read them, and what follows from them: the lanes, and the checks on events.
 * Keeps one entry for each name ever used, and compiles each definition once for all of this node's partitions.
 */
import { compilePattern } from "../../../../patterns/compile.ts";
import type { CompiledPattern } from "../../../../patterns/compiled.ts";
import { highestExpressionDepth } from "../../../../patterns/limits.ts";
import { assertShape } from "../../../../patterns/shape.ts";
import { checkTables } from "../../../../patterns/table-names.ts";
import { sameDefinition } from "../../../../runtime/definition.ts";
import { FieldChecker } from "../../../../runtime/warnings.ts";
import { Problem } from "../../../errors/problem.ts";
import type { PatternVersion, Precondition, PutOptions } from "../../backend.ts";
import { patternNotFound } from "../../refusals.ts";
import type { Log } from "../broker/log.ts";
import { type Lane, lanesOf } from "../lanes.ts";
import { type Entry, entrySchema } from "../records.ts";
import type { ClusterTables } from "../tables/cluster-tables.ts";
import type { Registers } from "./registers.ts";
import { forgetVersions, keepVersion, versionsOf } from "./versions.ts";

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
    private readonly tables: ClusterTables,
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

  /** By name. */
  sorted(): Registered[] {
    return [...this.routing.patterns.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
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

  /** Resolves to whether the pattern is new. A write that loses a race is decided again, on what won. */
  async put(name: string, compiled: CompiledPattern, options: PutOptions, maxPatterns: number): Promise<boolean> {
    for (;;) {
      const [from] = await Promise.all([this.deltas.ends(), this.catchUp(), this.tables.catchUp()]);
      const { patterns } = this.routing;
      const old = patterns.get(name);
      options.precondition?.(old?.entry.version);
      if (old && sameDefinition(old.compiled, compiled)) return false;
      checkTables(compiled, this.tables.current.names());
      if (!old && patterns.size >= maxPatterns) {
        const detail = `The cluster has its limit of ${maxPatterns} patterns (maxPatterns).`;
        throw new Problem(409, "too_many_patterns", detail);
      }
      const { revision = 0, generation = 0 } = this.entries.get(name) ?? {};
      const lineage = old
        ? { generation, version: old.entry.version + 1, from: old.entry.from }
        : { generation: generation + 1, version: 1, from };
      const entry: Entry = {
        name,
        revision: revision + 1,
        ...lineage,
        definition: { ...compiled.definition },
        warm: options.warm ?? old !== undefined,
        at: [...this.entries.values()].reduce((latest, { at = 0 }) => Math.max(latest, at + 1), Date.now()),
        by: options.by,
        tableRevision: this.tables.current.revision,
      };
      if (old) await keepVersion(this.registers, old.entry);
      if (await this.write(entry)) return !old;
    }
  }

  async delete(name: string, precondition: Precondition | undefined): Promise<void> {
    for (;;) {
      await this.catchUp();
      const { entry } = this.require(name);
      precondition?.(entry.version);
      const deleted = { ...entry, revision: entry.revision + 1, definition: undefined, from: [] };
      if (await this.write(deleted)) return forgetVersions(this.registers, deleted).catch(() => undefined);
    }
  }

  versions(name: string): PatternVersion[] {
    return versionsOf(this.registers, this.require(name).entry).map(({ version, definition, at, by }) => {
      assertShape(definition, noLimits.maxPatternBytes);
      return { version, definition, at: at ?? null, by: by ?? null };
    });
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
