import type { VNode } from "preact";
import type { Example, PatternInfo } from "thetawatch/client";
import { counted } from "../format.ts";
import { PatternFigures } from "../parts/figures.tsx";
import { Icon } from "../parts/icon.tsx";
import { Failure } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { loadDraft } from "../state/draft.ts";
import { go, hrefOf } from "../state/route.ts";
import { client, examples, patterns, refresh } from "../state/server.ts";

export function Overview(): VNode {
  const all = patterns.value ?? [];
  return (
    <>
      <header class="heading">
        <div>
          <h1>{all.length === 0 ? "No patterns yet" : "Patterns"}</h1>
          <p class="muted">
            {all.length === 0
              ? "Start from an example, or write your own."
              : `${counted(all.length, "pattern")} running`}
          </p>
        </div>
        <a class="button primary" href={hrefOf({ view: "editor" })} onClick={() => loadDraft()}>
          <Icon name="plus" /> New pattern
        </a>
      </header>
      {all.length === 0 ? (
        <ul class="examples">
          {examples.value?.map((example) => (
            <ExampleCard key={example.name} example={example} />
          ))}
        </ul>
      ) : (
        <ul class="card flush patterns">
          {all.map((pattern) => (
            <PatternRow key={pattern.name} pattern={pattern} />
          ))}
        </ul>
      )}
    </>
  );
}

function PatternRow({ pattern }: { pattern: PatternInfo }): VNode {
  const { name, definition, warnings } = pattern;
  return (
    <li>
      <div>
        <h2>
          <a class="name" href={hrefOf({ view: "pattern", name })}>
            {name}
          </a>{" "}
          {warnings.length > 0 && <span class="badge warning">{counted(warnings.length, "warning")}</span>}
        </h2>
        <p class="muted">{definition.description}</p>
      </div>
      <PatternFigures pattern={pattern} />
    </li>
  );
}

function ExampleCard({ example: { name, definition } }: { example: Example }): VNode {
  const action = useAction();
  const register = (): Promise<void> =>
    action.run(async () => {
      await client.value.putPattern(name, definition);
      await refresh();
      go({ view: "pattern", name });
    });
  return (
    <li class="card">
      <h2>{name}</h2>
      <p class="muted">{definition.description}</p>
      <Failure error={action.error.value} />
      <div class="actions">
        <a class="button" href={hrefOf({ view: "editor" })} onClick={() => loadDraft(name, definition)}>
          Open in editor
        </a>
        <button type="button" aria-busy={action.busy.value} onClick={register}>
          Register
        </button>
      </div>
    </li>
  );
}
