/** The server's check of a draft. */
import { type Client, type Explanation, ThetawatchError } from "thetawatch/client";
import { parseDraft } from "../drafts/drafts.ts";

export type CheckResult = { readonly text: string } & (
  | { readonly kind: "valid"; readonly explanation: Explanation }
  | { readonly kind: "unreadable"; readonly message: string }
  | { readonly kind: "invalid"; readonly errors: ThetawatchError["errors"] }
  | { readonly kind: "unchecked"; readonly message: string }
);

export async function check(client: Client, text: string, signal: AbortSignal): Promise<CheckResult> {
  try {
    return { text, kind: "valid", explanation: await client.explain(parseDraft(text), { signal }) };
  } catch (error) {
    const message = error instanceof Error ? error.message : String(error);
    if (error instanceof SyntaxError) return { text, kind: "unreadable", message };
    if (!(error instanceof ThetawatchError) || error.status !== 400) return { text, kind: "unchecked", message };
    return { text, kind: "invalid", errors: error.errors.length > 0 ? error.errors : [{ path: "", message }] };
  }
}
