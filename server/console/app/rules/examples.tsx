/** What a server with no rules offers. */
import type { VNode } from "preact";
import type { Example } from "thetawatch/client";
import { openExample } from "../drafts/drafts.ts";
import { createTablesOf, useExamples } from "../drafts/examples.ts";
import { Failure } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { saveRule } from "../rule/change-dialog.tsx";
import { go, hrefOf, ruleHref } from "../state/route.ts";
import { client } from "../state/server.ts";

export function Examples(): VNode {
  const { value, error } = useExamples();
  return (
    <>
      <Failure error={error} />
      <ul class="examples">
        {value?.map((example) => (
          <ExampleCard key={example.name} example={example} />
        ))}
      </ul>
    </>
  );
}

function ExampleCard({ example }: { example: Example }): VNode {
  const { name, definition, tables = {} } = example;
  const action = useAction();
  const register = (): Promise<void> =>
    action.run(async () => {
      await createTablesOf(client.value, example);
      await saveRule(name, definition, null);
      go(ruleHref(name));
    });
  return (
    <li class="card" aria-label={name}>
      <h2>{name}</h2>
      <p class="muted">
        {definition.description}
        {Object.keys(tables).map((table) => ` It comes with the table ${table}, with sample rows.`)}
      </p>
      <Failure error={action.error.value} />
      <div class="actions">
        <a class="button" href={hrefOf("editor")} onClick={() => openExample(example)}>
          Open in editor
        </a>
        <button type="button" aria-busy={action.busy.value} onClick={register}>
          Register
        </button>
      </div>
    </li>
  );
}
