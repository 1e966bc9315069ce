/** The pattern being written, which the editor and the backtest share, and the server's check of it. */
import { batch, effect, signal } from "@preact/signals";
import { type Explanation, type Pattern, ThetawatchError } from "thetawatch/client";
import { prettyJson } from "../editor/pretty.ts";
import { isRecord } from "../format.ts";
import { client, connection } from "./server.ts";
import { stored } from "./stored.ts";

const checkAfterMs = 250;

const blank: Pattern = {
  description: "A small payment, then a large one",
  sequence: [
    { as: "small", type: "payment", where: "amount < 10" },
    { as: "large", type: "payment", where: "amount > 1000" },
  ],
  by: "account",
  within: "10m",
};

export const draftName = stored("localStorage", "draft.name", "");
export const draftText = stored("localStorage", "draft.text", prettyJson(blank));

export function loadDraft(name = "", pattern = blank): void {
  batch(() => {
    draftName.value = name;
    draftText.value = prettyJson(pattern);
  });
}

export function parseDraft(text: string): Readonly<Record<string, unknown>> {
  const value: unknown = JSON.parse(text);
  if (!isRecord(value)) throw new SyntaxError("A pattern is a JSON object");
  return value;
}

export type CheckResult = { readonly text: string } & (
  | { readonly kind: "valid"; readonly explanation: Explanation }
  | { readonly kind: "unreadable"; readonly message: string }
  | { readonly kind: "invalid"; readonly errors: ThetawatchError["errors"] }
  | { readonly kind: "unchecked"; readonly message: string }
);

/** Of `text`, which may be behind the draft. */
export const checkResult = signal<CheckResult | undefined>(undefined);
/** That of the last valid draft, so that the picture stays while a key is half typed. */
export const lastExplanation = signal<Explanation | undefined>(undefined);

async function check(text: string, abort: AbortSignal): Promise<CheckResult> {
  try {
    return { text, kind: "valid", explanation: await client.value.explain(parseDraft(text), { signal: abort }) };
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    if (error instanceof SyntaxError) return { text, kind: "unreadable", message };
    if (!(error instanceof ThetawatchError) || error.status !== 400) return { text, kind: "unchecked", message };
    return { text, kind: "invalid", errors: error.errors.length > 0 ? error.errors : [{ path: "", message }] };
  }
}

/** Checks the draft after each pause in typing, until the function that it returns is called. */
export function keepChecking(): () => void {
  return effect(() => {
    const text = draftText.value;
    if (connection.value !== "online") return;
    const outdated = new AbortController();
    const timer = setTimeout(async () => {
      const checked = await check(text, outdated.signal);
      if (outdated.signal.aborted) return;
      if (checked.kind === "valid") lastExplanation.value = checked.explanation;
      checkResult.value = checked;
    }, checkAfterMs);
    return () => {
      clearTimeout(timer);
      outdated.abort();
    };
  });
}
