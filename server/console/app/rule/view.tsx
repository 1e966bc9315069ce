import type { VNode } from "preact";
import { DeleteButton } from "../parts/delete-button.tsx";
import { PatternFigures } from "../parts/figures.tsx";
import { Funnel } from "../parts/funnel.tsx";
import { Warnings } from "../parts/notice.tsx";
import { PlanCard } from "../parts/plan.tsx";
import { loadDraft } from "../state/draft.ts";
import { hrefOf } from "../state/route.ts";
import { patterns } from "../state/server.ts";
import { Definition } from "./definition.tsx";
import { LiveMatches } from "./live-matches.tsx";

export function PatternView({ name }: { name: string }): VNode {
  const pattern = patterns.value?.find((listed) => listed.name === name);
  if (pattern === undefined) {
    return (
      <p class="card empty">
        <strong>There is no pattern named {name}</strong>
        It may have been deleted. <a href={hrefOf({ view: "overview" })}>See all patterns</a>
      </p>
    );
  }

  const { definition, version, warnings, stats, plan } = pattern;
  const asDraft = (): void => loadDraft(name, definition);
  return (
    <>
      <header class="heading">
        <div>
          <h1>
            {name} <span class="badge">version {version}</span>
          </h1>
          <p class="muted">{definition.description}</p>
        </div>
        <div class="actions">
          <a class="button" href={hrefOf({ view: "editor" })} onClick={asDraft}>
            Edit
          </a>
          <a class="button" href={hrefOf({ view: "backtest" })} onClick={asDraft}>
            Backtest
          </a>
          <DeleteButton name={name} />
        </div>
      </header>
      <Warnings warnings={warnings} />
      <div class="card">
        <PatternFigures pattern={pattern} />
      </div>
      <div class="split">
        <div class="stack">
          <LiveMatches pattern={pattern} />
          <Definition pattern={definition} />
        </div>
        <div class="stack">
          <Funnel totals={stats} />
          <PlanCard plan={plan} />
        </div>
      </div>
    </>
  );
}
