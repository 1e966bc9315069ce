/** The two cards that say why an alert fired: its conditions, and its event's score. */
import type { VNode } from "preact";
import type { Alert, Pattern, Reason, StoredEvent } from "thetawatch/client";
import { counted, formatDuration, formatMeasure, formatTime, formatValue } from "../format.ts";
import { Card } from "../parts/card.tsx";
import { Icon } from "../parts/icon.tsx";
import { Failure, Notice } from "../parts/notice.tsx";
import { unlessMissing, useRequest } from "../parts/use-request.ts";
import { InlineFields } from "../parts/values.tsx";
import { ruleHref } from "../state/route.ts";
import { type Condition, conditionsOf, type Side } from "./conditions.ts";

const firstReasons = 5;

export function Why({ alert, definition }: { alert: Alert; definition: Pattern | undefined }): VNode {
  if (definition === undefined) {
    return (
      <Card title="Why it fired">
        <p class="muted">
          The server no longer keeps version {alert.version} of this rule, so only the values are known.
        </p>
        <p>
          <InlineFields fields={Object.entries(alert.values ?? {})} />
        </p>
      </Card>
    );
  }
  const groups = conditionsOf(definition, alert).filter(
    ({ about, conditions }) => about !== "" || conditions.length > 0,
  );
  return (
    <Card title="Why it fired" flush>
      <div class="grid why">
        <table>
          <thead>
            <tr>
              <th scope="col">Condition</th>
              <th scope="col">Actual</th>
              <th scope="col">Needed</th>
            </tr>
          </thead>
          {groups.map(({ step, about, conditions }) => (
            <tbody key={step ?? ""}>
              {about !== "" && (
                <tr class="about">
                  <td colSpan={3}>
                    {step !== undefined && <strong>{step}</strong>} {formatValue(about)}
                  </td>
                </tr>
              )}
              {conditions.flatMap((condition) => rowsOf(condition, 0))}
            </tbody>
          ))}
        </table>
      </div>
    </Card>
  );
}

function shown(value: unknown, text: string): string {
  return typeof value === "number" && /^(\w+\.)?ts$/.test(text) ? formatTime(value) : formatMeasure(value);
}

function actualOf({ text, value, isConstant }: Side, right: Side | undefined): string {
  if (isConstant) return text;
  if (value === undefined) return "–";
  return typeof value === "number" && /^[\d.]+(ms|s|m|h|d)/.test(right?.text ?? "")
    ? formatDuration(value)
    : shown(value, text);
}

function rowsOf(condition: Condition, depth: number): VNode[] {
  const { holds } = condition;
  const mark = (
    <span
      class={`outcome ${holds}`}
      role="img"
      aria-label={holds === undefined ? "not known" : holds ? "holds" : "does not hold"}
      style={{ marginLeft: `${depth * 1.25}rem` }}
    >
      {holds === undefined ? "?" : <Icon name={holds ? "check" : "close"} />}
    </span>
  );
  if (condition.kind !== "test") {
    const heading = (
      <tr>
        <td colSpan={3}>
          {mark} {condition.kind === "or" ? "At least one of these" : "All of these"}
        </td>
      </tr>
    );
    return [heading, ...condition.parts.flatMap((part) => rowsOf(part, depth + 1))];
  }
  const { left, operator, right, inputs } = condition;
  const isWorkedOut = right !== undefined && !right.isConstant && right.value !== undefined;
  return [
    <tr class={holds === false ? "muted" : undefined}>
      <td>
        {mark} <code>{formatValue(left.text)}</code>
        {inputs.length > 0 && (
          <p>
            <InlineFields fields={inputs.map(([name, value]) => [name, shown(value, name)])} />
          </p>
        )}
      </td>
      <td>
        <strong>{actualOf(left, right)}</strong>
      </td>
      <td>
        {right === undefined
          ? "true"
          : `${operator} ${isWorkedOut ? shown(right.value, right.text) : formatValue(right.text)}`}
        {isWorkedOut && (
          <p class="muted">
            <code>{formatValue(right.text)}</code>
          </p>
        )}
      </td>
    </tr>,
  ];
}

export function ScoreCard({ alert, event }: { alert: Alert; event: StoredEvent }): VNode {
  const {
    value: scored,
    error,
    loading,
  } = useRequest((client, signal) => unlessMissing(client.getEvent(event.type, event.id, { signal })), [alert.id]);
  const reasons = scored?.reasons.toSorted((a, b) => b.score - a.score) ?? [];
  const isShown = ({ pattern }: Reason, at: number): boolean => at < firstReasons || pattern === alert.pattern;
  const others = reasons.filter((reason, at) => !isShown(reason, at));
  const list = (some: readonly Reason[]): VNode => (
    <ul class="reasons">
      {some.map(({ pattern, score }) => (
        <li key={pattern} aria-current={pattern === alert.pattern}>
          <a href={ruleHref(pattern)}>{pattern}</a> <span class="amount">{formatMeasure(score)}</span>
        </li>
      ))}
    </ul>
  );
  return (
    <Card title="Score" aside={scored && <strong class="score">{formatMeasure(scored.score)}</strong>}>
      <Failure error={error} />
      {!loading && error === undefined && reasons.length === 0 && (
        <p class="muted">
          {scored
            ? `No rule gave this ${formatValue(event.type)} a score.`
            : "The server no longer keeps this event's score."}
        </p>
      )}
      {reasons.length > 0 && list(reasons.filter(isShown))}
      {others.length > 0 && (
        <details>
          <summary>{counted(others.length, "more rule")}</summary>
          {list(others)}
        </details>
      )}
      {alert.shadow && <p class="muted">{alert.pattern} was in shadow, so it added nothing.</p>}
      {scored !== undefined && scored.incomplete.length > 0 && (
        <Notice tone="warning">These rules could not judge the event in full: {scored.incomplete.join(", ")}.</Notice>
      )}
    </Card>
  );
}
