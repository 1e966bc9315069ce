import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Delta, Match, Pattern } from "thetawatch/client";
import { formatTime } from "../format.ts";
import { moveByArrows } from "../parts/arrow-keys.ts";
import { Dialog } from "../parts/dialog.tsx";
import { CountBadges, InlineFields } from "../parts/values.tsx";
import { go, hrefOf } from "../state/route.ts";
import type { Row } from "./rows.ts";
import { type Column, columnsOf, textOf, timeOf } from "./steps.ts";
import { MatchTimeline, WithdrawnNotice } from "./timeline.tsx";

/** With its time and its alert's id, where the server tells them. */
export type TimedDelta = Delta & { readonly ts?: number; readonly id?: string };

interface Props {
  /** The definition that made these rows. */
  readonly pattern: Pattern;
  readonly rows: readonly Row<TimedDelta>[];
  readonly caption?: string | undefined;
  /** The user is about to choose a row, so the rows had better stand still. */
  readonly onReach?: () => void;
}

/** A row opens its alert, or else a time line of its match. */
export function MatchTable({ pattern, rows, caption, onReach }: Props): VNode {
  const opened = useSignal<Row<TimedDelta> | undefined>(undefined);
  const matches = rows.map(({ delta }) => delta.match);
  const columns = columnsOf(pattern, matches);
  const widths = columns.map((column) => widthOf(column, matches));
  const width = widths.reduce((sum, one) => sum + one, 0);
  const times = rows.map(({ delta }) => timeOf(pattern, delta.match) ?? delta.ts);
  const marked = rows.some(({ count, withdrawn }) => count > 1 || withdrawn > 0);
  const close = (): void => {
    opened.value = undefined;
  };

  return (
    <>
      <div class={marked ? "grid matches marked" : "grid matches"}>
        <table style={{ minWidth: `calc(var(--time-width) + ${width}ch)` }}>
          {caption && <caption>{caption}</caption>}
          <thead>
            <tr>
              <th scope="col">{times.some((ts) => ts !== undefined) ? "Time (UTC)" : "Match"}</th>
              {columns.map(({ title }, index) => (
                <th key={title} scope="col" style={index < columns.length - 1 ? { width: `${widths[index]}ch` } : {}}>
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody onPointerDown={onReach} onFocusIn={onReach} onKeyDown={moveByArrows}>
            {rows.map((row, index) => {
              const { id, match } = row.delta;
              const ts = times[index];
              const open = (): void => {
                if (id === undefined) opened.value = row;
                else go(hrefOf("alert", { id }));
              };
              return (
                <tr key={id ?? index} class={row.withdrawn === row.count ? "withdrawn" : undefined} onClick={open}>
                  <td>
                    <button type="button" data-row tabIndex={index === 0 ? 0 : -1}>
                      {ts === undefined ? "Open" : formatTime(ts)}
                    </button>
                    <CountBadges {...row} />
                  </td>
                  {columns.map(({ title, cell }) => (
                    <td key={title}>
                      <InlineFields fields={cell(match)} />
                    </td>
                  ))}
                </tr>
              );
            })}
          </tbody>
        </table>
      </div>
      {opened.value && (
        <Dialog title="Match" onClose={close}>
          {opened.value.withdrawn === opened.value.count && <WithdrawnNotice />}
          <MatchTimeline pattern={pattern} match={opened.value.delta.match} />
        </Dialog>
      )}
    </>
  );
}

/** In characters, and in coarse steps, so that the columns stand still while rows come and go. */
function widthOf({ title, cell }: Column, matches: readonly Match[]): number {
  const longest = matches.reduce((most, match) => Math.max(most, textOf(cell(match)).length), title.length);
  return [12, 18, 24].find((width) => longest + 2 <= width) ?? 30;
}
