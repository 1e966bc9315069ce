import type { VNode } from "preact";
import { useEffect, useLayoutEffect, useRef } from "preact/hooks";
import type { Plan } from "thetawatch/client";
import { changeDraft, discardDraft, draft, isChanged } from "../drafts/drafts.ts";
import { ExampleTables } from "../drafts/example-tables.tsx";
import { useExamples } from "../drafts/examples.ts";
import { DraftTabs, StartFromButton } from "../drafts/picker.tsx";
import { SaveButtons } from "../drafts/saving.tsx";
import { Card } from "../parts/card.tsx";
import { DeleteButton } from "../parts/delete-button.tsx";
import { Heading } from "../parts/heading.tsx";
import { Input } from "../parts/inputs.tsx";
import { Notice } from "../parts/notice.tsx";
import { PlanCard } from "../parts/plan.tsx";
import { useRequest } from "../parts/use-request.ts";
import { hrefOf } from "../state/route.ts";
import { type CheckResult, check } from "./check.ts";
import { codeEditor } from "./code.ts";
import { diagnosticsOf } from "./diagnostics.ts";
import { RuleForm } from "./form.tsx";
import { useKnownNames } from "./known-names.ts";

const checkAfterMs = 250;

export function EditorView(): VNode {
  useKnownNames();
  return (
    <>
      <Heading title="Editor" about="Checked as you type. Nothing runs until you confirm it.">
        <StartFromButton />
        <a class="button" href={hrefOf("backtest")}>
          Backtest
        </a>
        <SaveButtons />
      </Heading>
      <DraftTabs />
      <OpenDraft key={draft.value.id} />
    </>
  );
}

function OpenDraft(): VNode {
  const { name, text } = draft.value;
  const host = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => host.current?.append(codeEditor().element), []);
  const checking = useRequest((client, signal) => check(client, text, signal), [text], { delayMs: checkAfterMs });
  const checked = checking.value;
  useEffect(() => checked && codeEditor().mark(checked), [checked]);
  const example = useExamples().value?.find((one) => one.name === draft.value.example);

  // The picture stays while a key is half typed.
  const plan = useRef<Plan | undefined>(undefined);
  if (checked?.kind === "valid") plan.current = checked.explanation.plan;

  return (
    <>
      {example && <ExampleTables example={example} onCreated={checking.reload} />}
      <div class="pair">
        <section class="card form" aria-label="Form">
          <div class="row">
            <Input
              label="Name"
              class="double"
              placeholder="my-rule"
              value={name}
              onInput={(typed) => changeDraft({ name: typed })}
            />
            {isChanged(draft.value) && (
              <DeleteButton
                label="Discard"
                question="Discard this draft?"
                confirm="Discard the draft"
                remove={discardDraft}
              >
                Your changes are lost. No registered rule changes.
              </DeleteButton>
            )}
          </div>
          <RuleForm errors={checked?.kind === "invalid" ? checked.errors : []} />
        </section>
        <div class="stack">
          <Card title="JSON" flush>
            <div ref={host} class="code" />
            <Problems checked={checked} outdated={checking.loading} />
          </Card>
          {plan.current && (
            <PlanCard plan={plan.current} title={checked?.kind === "valid" ? "Plan" : "Plan of the last valid draft"} />
          )}
        </div>
      </div>
    </>
  );
}

function Problems({ checked, outdated }: { checked: CheckResult | undefined; outdated: boolean }): VNode {
  const diagnostics = checked ? diagnosticsOf(checked) : [];
  const isClean = checked?.kind === "valid" && diagnostics.length === 0;
  return (
    <footer class="problems" aria-live="polite">
      {(checked === undefined || (isClean && outdated)) && <p class="muted">Checking…</p>}
      {checked?.kind === "unchecked" && <Notice tone="warning">Not checked: {checked.message}</Notice>}
      {isClean && !outdated && <p class="valid">No problems</p>}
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
