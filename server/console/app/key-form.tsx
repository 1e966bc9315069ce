import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect, useRef } from "preact/hooks";
import { Notice } from "./parts/notice.tsx";
import { key, refresh, refusal } from "./state/server.ts";

export function KeyForm(): VNode {
  const input = useRef<HTMLInputElement>(null);
  const trying = useSignal(false);
  useEffect(() => input.current?.focus(), []);

  const submit = async (event: Event): Promise<void> => {
    event.preventDefault();
    trying.value = true;
    key.value = input.current?.value.trim() ?? "";
    await refresh();
    trying.value = false;
    input.current?.select();
  };

  const refused = refusal.value;
  const forbidden = refused?.status === 403;
  return (
    <form class="card key-form stack" onSubmit={submit}>
      <h1>This server needs a key</h1>
      <p class="muted">
        Use <code>THETAWATCH_API_KEY</code>, a key from the configuration file, or the one that the server printed when
        it started. It is kept until you close this tab.
      </p>
      <label class="field">
        API key
        <input ref={input} type="password" autocomplete="off" required pattern="[ -~]+" title="Printable ASCII" />
      </label>
      {!trying.value && (forbidden || key.value !== "") && (
        <Notice tone="error">{forbidden ? refused.message : "The server does not know that key."}</Notice>
      )}
      <button type="submit" class="primary">
        Connect
      </button>
    </form>
  );
}
