/** A pattern's matches as they come. However fast that is, the table is drawn a few times a second. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect } from "preact/hooks";
import type { PatternInfo } from "thetawatch/client";
import { counted, formatCount } from "../format.ts";
import { Feed, mostShown } from "../matches/feed.ts";
import { MatchTable } from "../matches/table.tsx";
import { Card } from "../parts/card.tsx";
import { Icon } from "../parts/icon.tsx";
import { Failure } from "../parts/notice.tsx";
import { client, connection, sleep } from "../state/server.ts";
import { currentMatches, follow } from "./follow.ts";

const drawEveryMs = 250;
const askAgainMs = 2000;

interface State {
  readonly feed?: Feed;
  readonly error?: unknown;
}

export function LiveMatches({ pattern: { name, definition, stats } }: { pattern: PatternInfo }): VNode {
  const state = useSignal<State>({});
  const pulls = definition.mode === "pull";
  const redraw = (): void => {
    state.value = { ...state.value };
  };

  useEffect(() => {
    const leaving = new AbortController();
    let latest: State | undefined;
    const timer = setInterval(() => {
      if (latest !== undefined) state.value = latest;
      latest = undefined;
    }, drawEveryMs);

    /** A subscription resumes by itself. This starts over after what it cannot mend, such as an expired cursor. */
    const keepFilling = async ({ signal }: AbortController): Promise<void> => {
      for (; !signal.aborted; await sleep(askAgainMs)) {
        if (state.value.feed?.waiting !== undefined && pulls) continue;
        const feed = new Feed();
        const show = (): void => {
          latest = { feed };
        };
        try {
          if (pulls) feed.add(await currentMatches(client.value, name, signal), undefined);
          else await follow(client.value, name, feed, show, signal);
          show();
        } catch (error) {
          latest = { feed: state.value.feed, error };
        }
      }
    };
    void keepFilling(leaving);
    return () => {
      leaving.abort();
      clearInterval(timer);
    };
  }, [name, pulls, state]);

  const { feed, error } = state.value;
  const rows = feed?.rows.toReversed() ?? [];
  const paused = feed?.waiting !== undefined;
  const setPaused = (now: boolean): void => {
    if (now) feed?.pause();
    else feed?.resume();
    redraw();
  };
  // Only a full table loses rows as new ones come.
  const holdStill = (): void => {
    if (pulls || rows.length === mostShown) setPaused(true);
  };

  const controls = (
    <div class="actions">
      <span class="muted tally">
        {feed && (pulls ? `Up to ${mostShown}, asked for every 2 seconds` : tallyOf(feed, stats))}
      </span>
      <button type="button" class={paused ? "primary" : undefined} onClick={() => setPaused(!paused)}>
        <Icon name={paused ? "play" : "pause"} /> {paused ? "Resume" : "Pause"}
      </button>
    </div>
  );
  return (
    <Card title={pulls ? "Current matches" : "Matches"} aside={controls} flush>
      {connection.value === "online" && <Failure error={error} />}
      {rows.length > 0 && <MatchTable pattern={definition} rows={rows} atTitle="Received" onReach={holdStill} />}
      {rows.length === 0 && feed && (
        <p class="empty">
          <strong>Waiting for a match</strong>
          Send events to <code>POST /v1/events</code>. The funnel shows how far they get.
        </p>
      )}
    </Card>
  );
}

function tallyOf(feed: Feed, stats: PatternInfo["stats"]): string {
  if (feed.waiting !== undefined) return `Paused · ${formatCount(feed.waiting)} newer`;
  if (feed.rows.length === 0) return "";
  // The feed began late, and the pattern's totals are up to a second old.
  const matches = Math.max(feed.matches, stats.matches);
  const withdrawn = Math.max(feed.withdrawn, stats.withdrawn);
  const seen =
    feed.rows.length < mostShown
      ? counted(matches, "match", "matches")
      : `Newest ${mostShown} of ${formatCount(matches)}`;
  return withdrawn > 0 ? `${seen} · ${formatCount(withdrawn)} withdrawn` : seen;
}
