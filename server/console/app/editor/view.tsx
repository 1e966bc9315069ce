import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import { ThetawatchError } from "thetawatch/client";
import { Card } from "../parts/card.tsx";
import { DeleteButton } from "../parts/delete-button.tsx";
import { DraftPicker } from "../parts/draft-picker.tsx";
import { Failure, Notice } from "../parts/notice.tsx";
import { PlanCard } from "../parts/plan.tsx";
import { useAction } from "../parts/use-action.ts";
import { checkResult, draftName, draftText, keepChecking, lastExplanation, parseDraft } from "../state/draft.ts";
import { go, hrefOf } from "../state/route.ts";
import { client, patterns, refresh } from "../state/server.ts";
import { codeEditor } from "./code.ts";
import { diagnosticsOf } from "./diagnostics.ts";

export function EditorView(): VNode {
  const host = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => host.current?.append(codeEditor().element), []);
  useEffect(keepChecking, []);
  const plan = lastExplanation.value?.plan;
  const name = draftName.value.trim();
  const exists = patterns.value?.some((pattern) => pattern.name === name);
  const stale = checkResult.value?.kind !== "valid";

  return (
    <>
      <header class="heading">
        <div>
          <h1>Editor</h1>
          <p class="muted">Checked as you type. Nothing runs until you register it.</p>
        </div>
        <div class="actions">
          <DraftPicker />
          <a class="button" href={hrefOf({ view: "backtest" })}>
            Backtest
          </a>
          {exists && <DeleteButton name={name} />}
        </div>
      </header>
      <div class="split">
        <section class="card flush editor" aria-label="Draft">
          <Registration name={name} exists={exists} />
          <div ref={host} class="code" />
          <Problems />
        </section>
        {plan === undefined ? (
          <Card title="Plan">
            <p class="muted">Shown once the draft is valid.</p>
          </Card>
        ) : (
          <div class={stale ? "stale" : undefined}>
            <PlanCard plan={plan} title={stale ? "Plan of the last valid draft" : "Plan"} />
          </div>
        )}
      </div>
    </>
  );
}

function Registration({ name, exists }: { name: string; exists: boolean | undefined }): VNode {
  const action = useAction();
  const register = (event: Event): Promise<void> => {
    event.preventDefault();
    return action.run(async () => {
      await client.value.putPattern(name, parseDraft(draftText.value));
      await refresh();
      go({ view: "pattern", name });
    });
  };
  const error = action.error.value;
  const nameFault = error instanceof ThetawatchError && error.code !== "invalid_pattern" ? error.errors[0] : undefined;
  const rename = (event: { currentTarget: HTMLInputElement }): void => {
    draftName.value = event.currentTarget.value;
  };

  return (
    <>
      <header>
        <form class="registration" onSubmit={register}>
          <label>
            Name
            <input
              value={draftName}
              onInput={rename}
              required
              placeholder="my-pattern"
              autocomplete="off"
              autocapitalize="none"
              spellcheck={false}
            />
          </label>
          <button type="submit" class="primary" aria-busy={action.busy.value}>
            {exists ? "Replace" : "Register"}
          </button>
        </form>
      </header>
      <Failure error={nameFault?.message ?? error} />
    </>
  );
}

function Problems(): VNode {
  const checked = checkResult.value;
  const diagnostics = checked ? diagnosticsOf(checked) : [];
  return (
    <footer class="problems" aria-live="polite">
      {checked === undefined && <p class="muted">Checking…</p>}
      {checked?.kind === "unchecked" && <Notice tone="warning">Not checked: {checked.message}</Notice>}
      {checked?.kind === "valid" && diagnostics.length === 0 && <p class="valid">No problems</p>}
      {diagnostics.map(({ from, severity, message }) => (
        <button key={from + message} type="button" onClick={() => codeEditor().reveal(from)}>
          <span class={`badge ${severity}`}>
            {severity}, line {checked?.text.slice(0, from).split("\n").length}
          </span>
          {message}
        </button>
      ))}
    </footer>
  );
}
