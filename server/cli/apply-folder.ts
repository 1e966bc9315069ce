import type { Command } from "commander";
import { type Client, ThetawatchError } from "../../client/index.ts";
import type { CompiledPattern } from "../../patterns/compiled.ts";
import { connect, describeRefusal } from "./connect.ts";
import { type Change, changesBetween, drawChange } from "./pattern-changes.ts";
import { loadPatternFolder } from "./pattern-file.ts";
import { counted, print, say, warn } from "./terminal.ts";

export interface ApplyFlags {
  readonly url?: string;
  readonly dryRun?: boolean;
  readonly prune?: boolean;
}

/** The server may have other limits than this command, and only it knows its tables and the fields that it has seen. */
async function check(client: Client, changes: readonly Change[]): Promise<void> {
  const faults: string[] = [];
  for (const { name, wanted } of changes) {
    if (!wanted) continue;
    try {
      warn((await client.explain(wanted)).warnings.map((warning) => `${name}: ${warning}`));
    } catch (error) {
      if (!(error instanceof ThetawatchError) || (error.status !== 400 && error.status !== 413)) throw error;
      faults.push(`${name}: ${describeRefusal(error)}`);
    }
  }
  if (faults.length > 0) throw new Error(`${faults.join("\n")}\nNothing was changed.`);
}

/** Each change names the version that the difference was shown against, so that an edit made since is not lost. */
async function make(client: Client, changes: readonly Change[]): Promise<void> {
  for (const [done, { name, wanted, current }] of changes.entries()) {
    const ifVersion = current?.version ?? null;
    try {
      await (wanted ? client.putPattern(name, wanted, { ifVersion }) : client.deletePattern(name, { ifVersion }));
    } catch (cause) {
      const isStale = cause instanceof ThetawatchError && cause.status === 412;
      const why = isStale
        ? "It was changed on the server a moment ago, and was left as it is."
        : describeRefusal(cause);
      const state = `${done} of ${counted(changes.length, "change")} were made. Run the command again to see the rest.`;
      throw new Error(`${name}: ${why}\n${state}`, { cause });
    }
  }
}

function summaryOf(changes: readonly Change[], patterns: number): string {
  const added = changes.filter(({ current }) => !current).length;
  const deleted = changes.filter(({ wanted }) => !wanted).length;
  const replaced = changes.length - added - deleted;
  return `${added} added, ${replaced} replaced, ${deleted} deleted, ${patterns - added - replaced} unchanged.`;
}

async function apply(client: Client, patterns: ReadonlyMap<string, CompiledPattern>, flags: ApplyFlags): Promise<void> {
  const all = changesBetween(await client.listPatterns(), patterns);
  const changes = flags.prune ? all : all.filter(({ wanted }) => wanted);
  await check(client, changes);
  for (const change of changes) print(drawChange(change));
  if (!flags.dryRun) await make(client, changes);
  const summary = summaryOf(changes, patterns.size);
  say(flags.dryRun ? `Nothing was changed. Without --dry-run: ${summary}` : summary);
  const others = all.filter((change) => !changes.includes(change)).map(({ name }) => name);
  if (others.length > 0) say(`Only on the server: ${others.join(", ")}. To delete them, add --prune.`);
}

export async function applyFolder(folder: string, flags: ApplyFlags, command: Command): Promise<void> {
  const patterns = await loadPatternFolder(folder);
  await apply(await connect(flags.url, command), patterns, flags).catch((cause: unknown) => {
    throw cause instanceof ThetawatchError ? new Error(describeRefusal(cause), { cause }) : cause;
  });
}
