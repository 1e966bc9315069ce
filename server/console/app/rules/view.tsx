import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Example, PatternInfo } from "thetawatch/client";
import { counted, formatCount } from "../format.ts";
import { FigureHeads, PatternFigures } from "../parts/figures.tsx";
import { Icon } from "../parts/icon.tsx";
import { Failure } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { loadDraft } from "../state/draft.ts";
import { go, hrefOf } from "../state/route.ts";
import { client, examples, patterns, refresh } from "../state/server.ts";

/** Each row draws two charts a second. */
const page = 50;
const searchFrom = 10;

export function Overview(): VNode {
  const search = useSignal("");
  const onSearch = (event: { currentTarget: HTMLInputElement }): void => {
    search.value = event.currentTarget.value;
  };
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
        <div class="actions">
          {(all.length >= searchFrom || search.value !== "") && (
            <input
              class="search"
              type="search"
              aria-label="Find a pattern"
              placeholder="Find a pattern"
              onInput={onSearch}
            />
          )}
          <a class="button primary" href={hrefOf({ view: "editor" })} onClick={() => loadDraft()}>
            <Icon name="plus" /> New pattern
          </a>
        </div>
      </header>
      {all.length === 0 ? (
        <ul class="examples">
          {examples.value?.map((example) => (
            <ExampleCard key={example.name} example={example} />
          ))}
        </ul>
      ) : (
        <PatternList all={all} search={search.value} />
      )}
    </>
  );
}

function PatternList({ all, search }: { all: readonly PatternInfo[]; search: string }): VNode {
  const shown = useSignal(page);
  const words = search.trim().toLowerCase();
  const found = all.filter(({ name, definition }) =>
    `${name} ${definition.description ?? ""}`.toLowerCase().includes(words),
  );
  const showMore = (): void => {
    shown.value += page;
  };
  if (found.length === 0) return <p class="card empty">No pattern has that in its name or description.</p>;
  return (
    <>
      <ul class="card flush patterns">
        <li class="heads" aria-hidden="true">
          <span>Pattern</span>
          <FigureHeads />
        </li>
        {found.slice(0, shown.value).map((pattern) => (
          <PatternRow key={pattern.name} pattern={pattern} />
        ))}
      </ul>
      {found.length > shown.value && (
        <div class="actions">
          <button type="button" onClick={showMore}>
            Show more
          </button>
          <span class="muted">
            First {shown.value} of {formatCount(found.length)}
          </span>
        </div>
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
