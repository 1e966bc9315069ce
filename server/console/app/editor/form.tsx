/** The form for an `on` rule. It has no state of its own: it shows the draft's JSON, and writes to it. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { changeDraft, draft, openBlankDraft, parseDraftIfAble } from "../drafts/drafts.ts";
import { comparisons, type Sides } from "../language/split.ts";
import { spelled } from "../language/words.ts";
import { Icon } from "../parts/icon.tsx";
import { Checkbox, choicesOf, Input, Select } from "../parts/inputs.tsx";
import { Notice } from "../parts/notice.tsx";
import { completionsOf, FormField, useTyped } from "./form-field.tsx";
import {
  type Codec,
  codecs,
  historiesOf,
  type Json,
  readWhere,
  withHistories,
  withHistoryRenamed,
  withKey,
  writeWhere,
} from "./form-model.ts";
import { knownNames } from "./known-names.ts";
import { prettyJson } from "./pretty.ts";
import { measuresOf } from "./suggestions.ts";
import { type Path, pointerOf } from "./tokens.ts";

const durations = ["10m", "1h", "6h", "24h", "7d", "30d"];

interface Props {
  readonly rule: Json;
  /** The server's error at that place or under it. */
  readonly errorAt: (path: Path) => string | undefined;
}

const write = (rule: Json): void => changeDraft({ text: prettyJson(rule) });

export function RuleForm({ errors }: { errors: readonly { path: string; message: string }[] }): VNode {
  const rule = parseDraftIfAble(draft.value.text);
  if (rule === undefined) return <Notice tone="info">The form comes back once the JSON can be read.</Notice>;
  const errorAt: Props["errorAt"] = (path) =>
    errors.find((error) => `${error.path}/`.startsWith(`${pointerOf(path)}/`))?.message;
  const field = (
    key: string,
    label: string,
    codec: Codec,
    more: { placeholder?: string; class?: string; options?: string[] },
  ): VNode => (
    <FormField
      {...more}
      label={label}
      path={[key]}
      value={rule[key]}
      codec={codec}
      error={errorAt([key])}
      onChange={(value) => write(withKey(rule, key, value))}
    />
  );
  const hasSteps = "sequence" in rule || "all" in rule;

  return (
    <>
      <div class="row">
        {field("description", "Description", codecs.text, { class: "double" })}
        {field("tags", "Tags", codecs.list, { placeholder: "cards, velocity" })}
      </div>
      {hasSteps ? (
        <Notice tone="info">
          This rule has steps, which you change in the JSON. The form is for a rule that judges one event against its
          history.{" "}
          <button type="button" class="link" onClick={openBlankDraft}>
            Start such a rule
          </button>
        </Notice>
      ) : (
        <Conditions rule={rule} errorAt={errorAt}>
          {field("on", "Event type", codecs.names, { placeholder: "payment" })}
          {field("by", "Separately for each", codecs.names, { placeholder: "no key" })}
        </Conditions>
      )}
      <fieldset>
        <legend>When it fires</legend>
        <div class="row">
          {field("score", "Score", codecs.numberOrText, { placeholder: "none", class: "expression" })}
          {field("suppress", "Then stay quiet for", codecs.numberOrText, {
            placeholder: "no time",
            options: durations,
          })}
          {field("suppressBy", "Quiet for the same", codecs.expressions, { class: "expression" })}
        </div>
      </fieldset>
    </>
  );
}

function Conditions({ rule, errorAt, children }: Props & { children: VNode[] }): VNode {
  const histories = historiesOf(rule);
  const names = histories.map(([name]) => name);
  const [where, setWhere] = useTyped(
    rule.where,
    (value) => readWhere(value, names),
    writeWhere,
    (value) => write(withKey(rule, "where", value)),
  );
  const { filter, thresholds } = where;
  const measures = measuresOf(draft.value.text, knownNames.value);
  const setThresholds = (next: readonly Sides[]): void => setWhere({ filter, thresholds: next });
  const addHistory = (): void => {
    const name = ["hour", "day", "week"].find((one) => !names.includes(one)) ?? `history${Date.now() % 1000}`;
    const same = histories.at(-1)?.[1].same;
    write(
      withHistories(rule, [
        ...histories,
        [name, withKey({ same, for: { hour: "1h", day: "24h" }[name] ?? "7d" }, "same", same)],
      ]),
    );
  };

  return (
    <>
      <div class="row">{children}</div>
      <div class="row">
        <Input
          label="Filter"
          class="expression"
          placeholder="amount > 100 and country != 'US'"
          value={filter}
          options={completionsOf(["where"], filter)}
          onInput={(text) => setWhere({ filter: text, thresholds })}
        />
      </div>
      <fieldset>
        <legend>
          Histories <span class="muted">the earlier events to compare with</span>
        </legend>
        {histories.map(([name], at) => (
          <HistoryFields key={at} rule={rule} errorAt={errorAt} name={name} at={at} />
        ))}
        <button type="button" onClick={addHistory}>
          <Icon name="plus" /> Add a history
        </button>
      </fieldset>
      <fieldset>
        <legend>
          Thresholds <span class="muted">all must hold</span>
        </legend>
        {thresholds.map((threshold, at) => {
          const set = (side: keyof Sides) => (text: string) =>
            setThresholds(thresholds.with(at, { ...threshold, [side]: text }));
          const { left, operator, right } = threshold;
          return (
            <div key={at} class="threshold">
              <Input
                label={`Measure ${at + 1}`}
                bare
                class="expression"
                placeholder={measures[0]}
                value={left}
                options={[...measures, ...((left && completionsOf(["where"], left)) || [])]}
                onInput={set("left")}
              />
              <Select
                label={`Comparison ${at + 1}`}
                bare
                value={operator}
                choices={choicesOf(comparisons)}
                onChange={set("operator")}
              />
              <Input
                label={`Threshold ${at + 1}`}
                bare
                class="expression"
                placeholder="5"
                value={right}
                options={(right && completionsOf(["where"], right)) || []}
                onInput={set("right")}
              />
              <RemoveButton
                label={`Remove threshold ${at + 1}`}
                onClick={() => setThresholds(thresholds.toSpliced(at, 1))}
              />
            </div>
          );
        })}
        {errorAt(["where"]) && <p class="fault">{errorAt(["where"])}</p>}
        <button type="button" onClick={() => setThresholds([...thresholds, { left: "", operator: ">=", right: "" }])}>
          <Icon name="plus" /> Add a threshold
        </button>
      </fieldset>
    </>
  );
}

function HistoryFields({ rule, errorAt, name, at }: Props & { name: string; at: number }): VNode {
  const histories = historiesOf(rule);
  const history = histories[at]?.[1] ?? {};
  const set = (key: string, value: unknown): void =>
    write(withHistories(rule, histories.with(at, [name, withKey(history, key, value)])));
  const field = (
    key: string,
    label: string,
    codec: Codec,
    more: { placeholder?: string; class?: string; options?: string[] },
  ): VNode => (
    <FormField
      {...more}
      label={label}
      path={["history", name, key]}
      value={history[key]}
      codec={codec}
      error={errorAt(["history", name, key])}
      onChange={(value) => set(key, value)}
    />
  );

  // A name that is empty, odd or taken cannot go into the JSON, so it waits here.
  const unusable = useSignal<string | undefined>(undefined);
  const rename = (typed: string): void => {
    const isTaken = histories.some(([other], place) => other === typed && place !== at);
    unusable.value = isTaken || typed.includes(".") || spelled(typed) !== typed ? typed : undefined;
    if (unusable.value === undefined) write(withHistoryRenamed(rule, name, typed));
  };

  return (
    <fieldset class="history" aria-label={`History ${at + 1}`}>
      <div class="row">
        <Input
          label="Called"
          class="expression"
          value={unusable.value ?? name}
          error={unusable.value ? "Use one word, which no other history has." : undefined}
          onInput={rename}
          onBlur={() => unusable.value !== undefined && rename(name)}
        />
        {field("same", "With the same", codecs.names, { placeholder: codecs.names.show(rule.by) || "card" })}
        {field("for", "In the last", codecs.numberOrText, { options: durations })}
      </div>
      <div class="row">
        {field("type", "Of type", codecs.names, { placeholder: codecs.names.show(rule.on) })}
        {field("where", "Only where", codecs.condition, { class: "expression", placeholder: "any event" })}
        {field("last", "Only the latest", codecs.numberOrText, { placeholder: "all" })}
      </div>
      <div class="actions spread">
        <Checkbox checked={history.before !== true} onChange={(counts) => set("before", counts ? undefined : true)}>
          Count the event itself
        </Checkbox>
        <RemoveButton
          label={`Remove history ${at + 1}`}
          onClick={() => write(withHistories(rule, histories.toSpliced(at, 1)))}
        />
      </div>
    </fieldset>
  );
}

function RemoveButton({ label, onClick }: { label: string; onClick: () => void }): VNode {
  return (
    <button type="button" class="quiet" aria-label={label} title={label} onClick={onClick}>
      <Icon name="close" />
    </button>
  );
}
