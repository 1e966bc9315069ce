/** How the patterns of a folder differ from those of a server. */
import { structuredPatch } from "diff";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { withSortedKeys } from "./sorted-keys.ts";

interface Registered {
  readonly name: string;
  readonly version: number;
  readonly definition: object;
}

export interface Change {
  readonly name: string;
  /** Undefined if the server lacks it. */
  readonly current: Registered | undefined;
  /** Undefined if the folder lacks it. */
  readonly wanted: CompiledPattern["definition"] | undefined;
}

/** The order of keys counts only in `select`, where it is the order of a row's columns. */
function textOf(definition: object | undefined): string {
  const sorted = (key: string, value: unknown): unknown => (key === "select" ? value : withSortedKeys(value));
  return definition === undefined ? "" : `${JSON.stringify(definition, sorted, 2)}\n`;
}

/** Deletions come last, so that the events of a renamed pattern's types are kept throughout. */
export function changesBetween(server: readonly Registered[], folder: ReadonlyMap<string, CompiledPattern>): Change[] {
  const registered = new Map(server.map((pattern) => [pattern.name, pattern]));
  return [...new Set([...folder.keys(), ...registered.keys()])]
    .map((name) => ({ name, current: registered.get(name), wanted: folder.get(name)?.definition }))
    .filter(({ current, wanted }) => textOf(current?.definition) !== textOf(wanted));
}

export function drawChange({ name, current, wanted }: Change): string[] {
  if (!current) return [`add ${name}`];
  if (!wanted) return [`delete ${name} (version ${current.version})`];
  const { hunks } = structuredPatch("", "", textOf(current.definition), textOf(wanted), "", "", { context: 2 });
  const lines = hunks.flatMap(({ lines }, at) => (at === 0 ? lines : ["   ...", ...lines]));
  return [`replace ${name} (version ${current.version})`, ...lines.map((line) => `  ${line}`)];
}
