/** Named values, as an event or a match has them. */
import type { VNode } from "preact";
import type { Status } from "thetawatch/client";
import { clipped, formatCount, formatValue } from "../format.ts";

export type Field = readonly [name: string, value: unknown];

/** In full, each under its name. */
export function Fields({ fields }: { fields: readonly Field[] }): VNode | null {
  if (fields.length === 0) return null;
  return (
    <dl class="fields">
      {fields.map(([name, value]) => (
        <div key={name}>
          <dt>{formatValue(name)}</dt>
          <dd>{formatValue(value)}</dd>
        </div>
      ))}
    </dl>
  );
}

/** On one line. */
export function InlineFields({ fields }: { fields: readonly Field[] }): VNode {
  return (
    <>
      {fields.map(([name, value]) => (
        <span key={name} class="value">
          {name && <small>{clipped(name)} </small>}
          <bdi>{clipped(value)}</bdi>{" "}
        </span>
      ))}
    </>
  );
}

export function StatusBadge({ status }: { status: Status }): VNode {
  return <span class={`badge ${status}`}>{status}</span>;
}

export function CountBadges({ count, withdrawn }: { count: number; withdrawn: number }): VNode {
  return (
    <>
      {count > 1 && <span class="badge">×{formatCount(count)}</span>}
      {withdrawn > 0 && <span class="badge error">{withdrawn < count && `${formatCount(withdrawn)} `}withdrawn</span>}
    </>
  );
}
