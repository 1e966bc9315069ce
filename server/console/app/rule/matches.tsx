/** A rule's newest matches, each drawn with the version that made it. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Pattern, PatternVersion } from "thetawatch/client";
import { counted, formatCount } from "../format.ts";
import { MatchTable } from "../matches/table.tsx";
import { Card } from "../parts/card.tsx";
import { Empty } from "../parts/heading.tsx";
import { Checkbox } from "../parts/inputs.tsx";
import { hrefOf } from "../state/route.ts";
import { type LatestMatches, mostShown } from "./latest-matches.ts";

/** For a version that the server no longer keeps: its rows are shown key by key. */
const unknownDefinition: Pattern = {};

export function RuleMatches({
  latest,
  versions,
}: {
  latest: LatestMatches;
  versions: readonly PatternVersion[];
}): VNode {
  const held = useSignal<LatestMatches | undefined>(undefined);
  const { rows } = held.value ?? latest;
  const { name, version, definition } = latest.rule;
  const pulls = definition.mode === "pull";
  const hold = (now: boolean): void => {
    held.value = now ? (held.value ?? latest) : undefined;
  };

  const controls = (
    <div class="actions">
      <span class="muted tally">{pulls ? `Up to ${mostShown}` : tallyOf(latest, held.value)}</span>
      <Checkbox checked={held.value === undefined} onChange={(follows) => hold(!follows)}>
        Show new matches
      </Checkbox>
    </div>
  );
  return (
    <Card title={pulls ? "Current matches" : "Matches"} aside={controls} flush>
      {[...new Set(rows.map(({ delta }) => delta.version))].map((made, _, all) => (
        <MatchTable
          key={made}
          pattern={
            made === version
              ? definition
              : (versions.find((one) => one.version === made)?.definition ?? unknownDefinition)
          }
          rows={rows.filter(({ delta }) => delta.version === made)}
          caption={all.length > 1 || made !== version ? `Version ${made}` : undefined}
          onReach={() => hold(true)}
        />
      ))}
      {rows.length === 0 && (
        <Empty title={definition.status === "paused" ? "This rule is paused" : "Waiting for a match"}>
          {definition.status === "paused"
            ? "It matches nothing until you resume it."
            : "The funnel shows how far the events get."}
        </Empty>
      )}
      {rows.length > 0 && latest.hasAlerts && !pulls && (
        <footer>
          <a href={hrefOf("alerts", { pattern: name })}>Search and export its alerts</a>
        </footer>
      )}
    </Card>
  );
}

function tallyOf({ rows, rule }: LatestMatches, held: LatestMatches | undefined): string {
  const { matches, withdrawn } = rule.stats.totals;
  if (held !== undefined) return `${formatCount(matches - held.rule.stats.totals.matches)} newer`;
  if (rows.length === 0) return "";
  const seen =
    rows.length < mostShown ? counted(matches, "match", "matches") : `Newest ${mostShown} of ${formatCount(matches)}`;
  return withdrawn > 0 ? `${seen} · ${formatCount(withdrawn)} withdrawn` : seen;
}
