import type { ComponentChildren, VNode } from "preact";
import { ThetawatchError } from "thetawatch/client";

export function Notice({ tone, children }: { tone: "error" | "warning"; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`} role={tone === "error" ? "alert" : undefined}>
      {children}
    </div>
  );
}

export function Warnings({ warnings }: { warnings: readonly string[] }): VNode {
  return (
    <>
      {warnings.map((warning) => (
        <Notice key={warning} tone="warning">
          {warning}
        </Notice>
      ))}
    </>
  );
}

/** An error, with those of its faults that its message does not already tell. */
export function Failure({ error }: { error: unknown }): VNode | null {
  if (error === undefined) return null;
  const summary = error instanceof Error ? error.message : String(error);
  const faults = error instanceof ThetawatchError ? error.errors : [];
  return (
    <Notice tone="error">
      {summary}
      {faults
        .filter(({ message }) => !summary.includes(message))
        .map(({ path, message }) => (
          <p key={path + message}>
            <code>{path}</code> {message}
          </p>
        ))}
    </Notice>
  );
}
