import type { VNode } from "preact";
import type { PatternSummary } from "thetawatch/client";
import { openBlankDraft } from "../drafts/drafts.ts";
import { counted, formatAge, formatCount, formatShort, formatTime } from "../format.ts";
import { moveByArrows } from "../parts/arrow-keys.ts";
import { Empty, Heading } from "../parts/heading.tsx";
import { Icon } from "../parts/icon.tsx";
import { choicesOf, Input, Select } from "../parts/inputs.tsx";
import { StatusBadge } from "../parts/values.tsx";
import { hrefOf, query, ruleHref, setQuery } from "../state/route.ts";
import { rules, tags } from "../state/server.ts";
import { Examples } from "./examples.tsx";
import { costOf, findRules } from "./search.ts";

const page = 100;
const statuses = ["live", "shadow", "paused"];

export function RulesView(): VNode {
  const all = rules.value;
  const counts = statuses.flatMap((status) => {
    const count = all.filter((rule) => rule.status === status).length;
    return count === 0 ? [] : `${formatCount(count)} ${status === "shadow" ? "in shadow" : status}`;
  });
  return (
    <>
      <Heading
        title={all.length === 0 ? "No rules yet" : "Rules"}
        about={all.length === 0 ? "Start from an example, or write your own." : counts.join(" · ")}
      >
        <a class="button primary" href={hrefOf("editor")} onClick={openBlankDraft}>
          <Icon name="plus" /> New rule
        </a>
      </Heading>
      {all.length === 0 ? <Examples /> : <RuleTable />}
    </>
  );
}

function RuleTable(): VNode {
  const { search = "", tag = "", status = "" } = query.value;
  const shown = Number(query.value.shown) || page;
  const found = findRules(rules.value, query.value);
  const filter = (name: string) => (value: string) => setQuery({ [name]: value, shown: undefined });

  return (
    <section class="card flush" aria-label="Rules">
      <header class="filters">
        <Input
          label="Find a rule"
          placeholder="Name, tag, type or field"
          type="search"
          class="double"
          bare
          value={search}
          onInput={filter("search")}
        />
        <Select
          label="Tag"
          bare
          value={tag}
          choices={[["", "Any tag"], ...choicesOf(tags.value)]}
          onChange={filter("tag")}
        />
        <Select
          label="Status"
          bare
          value={status}
          choices={[["", "Any status"], ...choicesOf(statuses)]}
          onChange={filter("status")}
        />
      </header>
      {found.length === 0 ? (
        <Empty title="No rule fits">Try fewer words, or another tag or status.</Empty>
      ) : (
        <div class="grid rules">
          <table>
            <thead>
              <tr>
                <SortHead sort="name" label="Rule" />
                <th scope="col" class="wide-only">
                  Reads
                </th>
                <th scope="col" class="wide-only">
                  Status
                </th>
                <SortHead sort="matches" label="Matches" />
                <SortHead sort="fired" label="Last fired" />
                <SortHead sort="cost" label="Cost" />
              </tr>
            </thead>
            <tbody onKeyDown={moveByArrows}>
              {found.slice(0, shown).map((rule) => (
                <RuleRow key={rule.name} rule={rule} />
              ))}
            </tbody>
          </table>
        </div>
      )}
      {found.length > shown && (
        <footer class="actions">
          <button type="button" onClick={() => setQuery({ shown: String(shown + page) })}>
            Show more
          </button>
          <span class="muted">
            First {formatCount(shown)} of {formatCount(found.length)}
          </span>
        </footer>
      )}
    </section>
  );
}

function SortHead({ sort, label }: { sort: string; label: string }): VNode {
  const { sort: present = "name", reverse } = query.value;
  const ascending = (sort === "name") === (reverse === undefined);
  return (
    <th
      scope="col"
      class={sort === "name" ? undefined : "number"}
      aria-sort={sort !== present ? undefined : ascending ? "ascending" : "descending"}
    >
      <button
        type="button"
        onClick={() => setQuery({ sort, reverse: sort === present && !reverse ? "true" : undefined })}
      >
        {label}
      </button>
    </th>
  );
}

function RuleRow({ rule }: { rule: PatternSummary }): VNode {
  const { name, description, status, types, keyFields, warnings, stats } = rule;
  const cost = costOf(rule);
  return (
    <tr>
      <td>
        <a class="row-link" data-row href={ruleHref(name)}>
          {name}
        </a>
        {status !== "live" && (
          <span class="narrow-only">
            <StatusBadge status={status} />
          </span>
        )}
        {warnings > 0 && <span class="badge warning">{counted(warnings, "warning")}</span>}
        {rule.tags.map((tag) => (
          <span key={tag} class="badge wide-only">
            {tag}
          </span>
        ))}
        {description && <p class="muted wide-only">{description}</p>}
      </td>
      <td class="muted wide-only">
        {types.join(", ")}
        {keyFields.length > 0 && ` by ${keyFields.join(", ")}`}
      </td>
      <td class="wide-only">
        <StatusBadge status={status} />
      </td>
      <td class={stats.totals.matches === 0 ? "number muted" : "number"}>{formatCount(stats.totals.matches)}</td>
      <td class="number muted">
        {stats.lastMatchTs === null ? (
          "–"
        ) : (
          <time title={`${formatTime(stats.lastMatchTs)} UTC`}>{formatAge(stats.lastMatchTs)}</time>
        )}
      </td>
      <td class="number muted">{cost === undefined ? "–" : `${cost < 0.1 ? "<0.1" : formatShort(cost)} µs`}</td>
    </tr>
  );
}
