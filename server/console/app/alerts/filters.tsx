/** The inbox's filters. They live in the address, so that a link brings them along. */
import type { VNode } from "preact";
import type { AlertFilter } from "thetawatch/client";
import { choicesOf, Input, Select } from "../parts/inputs.tsx";
import { type Query, query, setQuery } from "../state/route.ts";
import { keyFields, rules, tags } from "../state/server.ts";
import { byNothing, byRule } from "./groups.ts";

const hourMs = 3_600_000;
const periods = new Map([
  ["1h", { label: "Last hour", ms: hourMs }],
  ["24h", { label: "Last 24 hours", ms: 24 * hourMs }],
  ["7d", { label: "Last 7 days", ms: 7 * 24 * hourMs }],
]);

export function filterOf({ value, pattern, tag, period = "", from, to }: Query): AlertFilter {
  const ms = periods.get(period)?.ms;
  return { value: value?.trim() || undefined, pattern, tag, from: ms === undefined ? from : Date.now() - ms, to };
}

export function AlertFilters({ foldedBy }: { foldedBy: string }): VNode {
  const { value = "", pattern = "", tag = "", from = "", to = "", period = from || to ? "between" : "" } = query.value;
  const set = (name: string) => (text: string) => setQuery({ [name]: text });
  return (
    <header class="filters">
      <Input
        label="Find an account"
        placeholder="Account, card or event id"
        type="search"
        class="double"
        bare
        value={value}
        onInput={set("value")}
      />
      <Select
        label="Rule"
        bare
        value={pattern}
        choices={[["", "Any rule"], ...choicesOf(rules.value.map(({ name }) => name))]}
        onChange={set("pattern")}
      />
      <Select
        label="Tag"
        bare
        value={tag}
        choices={[["", "Any tag"], ...choicesOf(tags.value)]}
        onChange={set("tag")}
      />
      <Select
        label="Time"
        bare
        value={period}
        choices={[
          ["", "Any time"],
          ...[...periods].map(([name, { label }]) => [name, label] as const),
          ["between", "Between…"],
        ]}
        onChange={(chosen) => setQuery({ period: chosen, from: undefined, to: undefined })}
      />
      <Select
        label="Fold"
        bare
        value={foldedBy}
        choices={[
          ...keyFields.value.map((field) => [field, `Fold by ${field}`] as const),
          [byRule, "Fold by rule"],
          [byNothing, "Do not fold"],
        ]}
        onChange={set("fold")}
      />
      {period === "between" && (
        <div class="row whole">
          <Input label="From (UTC)" type="datetime-local" value={from} onInput={set("from")} />
          <Input label="Until (UTC)" type="datetime-local" value={to} onInput={set("to")} />
        </div>
      )}
    </header>
  );
}
