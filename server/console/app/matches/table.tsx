import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Match, Pattern } from "thetawatch/client";
import { formatCount, formatTime } from "../format.ts";
import type { Row } from "./feed.ts";
import { type Column, columnsOf, textOf, timeOf } from "./steps.ts";
import { MatchDialog } from "./timeline.tsx";

interface Props {
  readonly pattern: Pattern;
  readonly rows: readonly Row[];
  /** What the rows' own `at` is, for matches that hold no time. */
  readonly atTitle: string;
  /** The user is about to choose a row, so the rows had better stand still. */
  readonly onReach?: () => void;
}

export function MatchTable({ pattern, rows, atTitle, onReach }: Props): VNode {
  const opened = useSignal<Row | undefined>(undefined);
  const matches = rows.map(({ match }) => match);
  const columns = columnsOf(pattern, matches);
  const widths = columns.map((column) => widthOf(column, matches));
  const width = widths.reduce((sum, one) => sum + one, 0);
  const times = matches.map((match) => timeOf(pattern, match));
  const timed = times.some((ts) => ts !== undefined);
  const marked = rows.some(({ count, withdrawn }) => count > 1 || withdrawn > 0);
  const close = (): void => {
    opened.value = undefined;
  };

  return (
    <>
      <div class={marked ? "matches marked" : "matches"}>
        <table style={{ minWidth: `calc(var(--time-width) + ${width}ch)` }}>
          <thead>
            <tr>
              <th scope="col">{timed ? "Time" : atTitle} (UTC)</th>
              {columns.map(({ title }, index) => (
                <th key={title} scope="col" style={index < columns.length - 1 ? { width: `${widths[index]}ch` } : {}}>
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody onPointerDown={onReach} onFocusIn={onReach} onKeyDown={moveFocus}>
            {rows.map((row, index) => {
              const ts = times[index] ?? row.at;
              const open = (): void => {
                opened.value = row;
              };
              return (
                <tr key={row.id} class={row.withdrawn === row.count ? "withdrawn" : undefined} onClick={open}>
                  <td>
                    <button type="button" tabIndex={index === 0 ? 0 : -1} aria-haspopup="dialog">
                      {ts === undefined ? "earlier" : formatTime(ts)}
                    </button>
                    <Marks row={row} />
                  </td>
                  {columns.map(({ title, cell }) => (
                    <td key={title}>
                      {cell(row.match).map(({ label, text }) => (
                        <span key={label}>
                          {label && <small>{label} </small>}
                          <bdi>{text}</bdi>{" "}
                        </span>
                      ))}
                    </td>
                  ))}
                </tr>
              );
            })}
          </tbody>
        </table>
      </div>
      {opened.value && <MatchDialog pattern={pattern} row={opened.value} onClose={close} />}
    </>
  );
}

/** In characters, and in coarse steps, so that the columns stand still while rows come and go. */
function widthOf({ title, cell }: Column, matches: readonly Match[]): number {
  const longest = matches.reduce((most, match) => Math.max(most, textOf(cell(match)).length), title.length);
  return [12, 18, 24].find((width) => longest + 2 <= width) ?? 30;
}

function Marks({ row: { count, withdrawn } }: { row: Row }): VNode {
  return (
    <>
      {count > 1 && <span class="badge">×{formatCount(count)}</span>}
      {withdrawn > 0 && <span class="badge error">{withdrawn < count && `${formatCount(withdrawn)} `}withdrawn</span>}
    </>
  );
}

/** The table is one stop for Tab, and the arrow keys move within it. */
function moveFocus(event: KeyboardEvent): void {
  const row = event.target instanceof Element ? event.target.closest("tr") : null;
  if (row === null || (event.key !== "ArrowDown" && event.key !== "ArrowUp")) return;
  event.preventDefault();
  (event.key === "ArrowDown" ? row.nextElementSibling : row.previousElementSibling)?.querySelector("button")?.focus();
}
