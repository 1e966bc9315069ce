/** What to run the draft on. It outlasts the view, so that one can change the draft, come back and see the difference. */
import { signal } from "@preact/signals";
import type { Backtest, Client, FileOptions, Pattern } from "thetawatch/client";
import { parseDraft } from "../drafts/drafts.ts";
import { readable } from "../parts/drop-zone.tsx";

export type ReadingOptions = FileOptions & { readonly clock?: string };

export interface Setup {
  readonly source: "kept" | "file";
  readonly file?: File;
  readonly options: ReadingOptions;
  /** The field that marks fraud, for each source. */
  readonly labels: { readonly kept?: string; readonly file?: string };
  /** The rule to compare one draft with, if the user chose one. Empty for none. */
  readonly against?: { readonly draft: string; readonly name: string };
}

export const setup = signal<Setup>({ source: "kept", options: {}, labels: {} });

export function changeSetup(changes: Partial<Setup>): void {
  setup.value = { ...setup.value, ...changes };
}

export interface Outcome {
  readonly pattern: Pattern;
  /** The definition that it was compared with. */
  readonly other: Pattern | undefined;
  readonly result: Backtest;
}

function patternOf(text: string): Pattern {
  try {
    return parseDraft(text);
  } catch (cause) {
    throw new Error("The draft is not JSON. Mend it in the editor.", { cause });
  }
}

/** Undefined while there is no file to run it on. */
export async function run(
  client: Client,
  text: string,
  against: string | undefined,
  { source, file, options, labels }: Setup,
  signal: AbortSignal,
): Promise<Outcome | undefined> {
  const pattern = patternOf(text);
  const common = { against, label: labels[source] || undefined, signal };
  const result =
    source === "kept"
      ? await client.backtestKept(pattern, common)
      : file && (await client.backtest(pattern, await readable(file), { ...options, ...common }));
  if (result === undefined) return undefined;
  const versions = result.against === undefined ? [] : await client.versions(result.against.pattern, { signal });
  return { pattern, other: versions.find(({ version }) => version === result.against?.version)?.definition, result };
}
