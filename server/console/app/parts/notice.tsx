import type { ComponentChildren, VNode } from "preact";
import { ThetawatchError } from "thetawatch/client";

export function Notice({ tone, children }: { tone: "error" | "warning" | "info"; children: ComponentChildren }): VNode {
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

/** Whether the server will never answer this request: it is a cluster, or the key lacks the scope. */
export function isUnavailable(error: unknown): boolean {
  return error instanceof ThetawatchError && (error.status === 403 || error.code === "not_in_cluster");
}

function Unavailable({ error }: { error: ThetawatchError }): VNode {
  return (
    <Notice tone="info">
      <strong>{error.status === 403 ? "Your key may not do this." : "A cluster cannot do this."}</strong>{" "}
      {error.message}
      <p>
        {error.status === 403
          ? "Ask for a key with that scope. Then use the lock button at the top to enter it."
          : "Only a single server can search its alerts and kept events. Each rule's page still shows its matches, and a backtest can run on a file."}
      </p>
    </Notice>
  );
}

/** An error, with those of its faults that its message does not already tell. */
export function Failure({ error }: { error: unknown }): VNode | null {
  if (error === undefined) return null;
  if (error instanceof ThetawatchError && isUnavailable(error)) return <Unavailable error={error} />;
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
