import type { VNode } from "preact";
import { type Client, ThetawatchError } from "thetawatch/client";
import { openRule } from "../drafts/drafts.ts";
import { DeleteButton } from "../parts/delete-button.tsx";
import { Figure, Rate } from "../parts/figures.tsx";
import { Funnel } from "../parts/funnel.tsx";
import { Empty, Heading } from "../parts/heading.tsx";
import { Failure, Warnings } from "../parts/notice.tsx";
import { PlanCard } from "../parts/plan.tsx";
import { useRequest } from "../parts/use-request.ts";
import { type Rates, withSample } from "../state/rates.ts";
import { go, hrefOf } from "../state/route.ts";
import { client, refresh } from "../state/server.ts";
import { Definition } from "./definition.tsx";
import { type LatestMatches, latestMatches } from "./latest-matches.ts";
import { RuleMatches } from "./matches.tsx";
import { StatusNotice, StatusSwitch } from "./status.tsx";
import { Versions } from "./versions.tsx";

type Sample = LatestMatches & { readonly rates: Rates };

async function sample(asked: Client, name: string, signal: AbortSignal, previous: Sample | undefined): Promise<Sample> {
  const rule = await asked.getPattern(name, { signal });
  const rates = withSample(previous?.rates, rule.stats.totals, Date.now());
  return { ...(await latestMatches(asked, rule, signal, previous)), rates };
}

export function RuleView({ name }: { name: string }): VNode {
  const { value, error, reload } = useRequest<Sample>(
    (asked, signal, previous) => sample(asked, name, signal, previous),
    [name],
    { everyMs: 1000 },
  );
  if (error instanceof ThetawatchError && error.status === 404) {
    return (
      <div class="card">
        <Empty title={`There is no rule named ${name}`}>
          It may have been deleted. <a href={hrefOf("patterns")}>See all rules</a>
        </Empty>
      </div>
    );
  }
  return (
    <>
      <Failure error={error} />
      {value && <Rule latest={value} onChanged={reload} />}
    </>
  );
}

function Rule({ latest, onChanged }: { latest: Sample; onChanged: () => void }): VNode {
  const { rule, rates } = latest;
  const { name, definition, version, warnings, stats, plan } = rule;
  const versions = useRequest((asked, signal) => asked.versions(name, { signal }), [name, version]);
  const asDraft = (): void => openRule(name, definition);
  const remove = async (): Promise<void> => {
    await client.value.deletePattern(name, { ifVersion: version });
    go(hrefOf("patterns"));
    await refresh();
  };
  const title = (
    <>
      {name} <span class="badge">version {version}</span>{" "}
      {definition.tags?.map((tag) => (
        <a key={tag} class="badge" href={hrefOf("patterns", { tag })}>
          {tag}
        </a>
      ))}
    </>
  );

  return (
    <>
      <Heading title={title} about={definition.description}>
        <StatusSwitch rule={rule} onChanged={onChanged} />
        <a class="button" href={hrefOf("editor")} onClick={asDraft}>
          Edit
        </a>
        <a class="button" href={hrefOf("backtest")} onClick={asDraft}>
          Backtest
        </a>
        <DeleteButton question={`Delete ${name}?`} confirm="Delete the rule" remove={remove}>
          Its alerts and its history go with it, and this cannot be undone. To switch it off and keep them, pause it.
        </DeleteButton>
      </Heading>
      <StatusNotice rule={rule} />
      <Warnings warnings={warnings} />
      <dl class="card figures">
        <Rate rates={rates} of="events" />
        <Rate rates={rates} of="matches" />
        <Figure label="Matches" count={stats.totals.matches} />
        <Figure label="Events held" count={stats.held} />
        <Figure label="Late" count={stats.totals.late} alarming />
        <Figure label="Truncated" count={stats.totals.truncated} alarming />
      </dl>
      <div class="split">
        <div class="stack">
          <RuleMatches latest={latest} versions={versions.value ?? []} />
          <Definition pattern={definition} />
          <Versions name={name} versions={versions.value ?? []} error={versions.error} onChanged={onChanged} />
        </div>
        <div class="stack">
          <Funnel totals={stats} about={version > 1 ? `since version ${version} began` : undefined} />
          <PlanCard plan={plan} />
        </div>
      </div>
    </>
  );
}
