/** The ways to open another draft. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { Dialog, DialogButton } from "../parts/dialog.tsx";
import { Input, Switch } from "../parts/inputs.tsx";
import { Failure } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { client, rules } from "../state/server.ts";
import { allDrafts, draft, openBlankDraft, openDraft, openExample, openRule } from "./drafts.ts";
import { useExamples } from "./examples.ts";

const mostRules = 30;

export function DraftTabs(): VNode | null {
  const all = allDrafts.value;
  if (all.length < 2) return null;
  return (
    <div class="actions">
      <span class="muted">Your drafts</span>
      <Switch
        label="Your drafts"
        value={draft.value.id}
        choices={all.map(({ id, name }) => [id, name.trim() || "unnamed"])}
        onChange={(chosen) => openDraft(all.find(({ id }) => id === chosen) ?? draft.value)}
      />
    </div>
  );
}

export function StartFromButton(): VNode {
  return <DialogButton label="Start from…">{(close) => <StartFrom close={close} />}</DialogButton>;
}

interface Choice {
  readonly name: string;
  readonly description: string | null | undefined;
  readonly open: () => void | Promise<void>;
}

function StartFrom({ close }: { close: () => void }): VNode {
  const search = useSignal("");
  const examples = useExamples();
  const action = useAction();
  const pick = ({ open }: Choice): Promise<void> =>
    action.run(async () => {
      await open();
      close();
    });

  const group = (title: string, choices: readonly Choice[]): VNode | false => {
    const words = search.value.trim().toLowerCase();
    const found = choices.filter(({ name, description }) =>
      `${name} ${description ?? ""}`.toLowerCase().includes(words),
    );
    return (
      found.length > 0 && (
        <section class="choices" aria-label={title}>
          <h3>{title}</h3>
          {found.slice(0, mostRules).map((choice) => (
            <button key={choice.name} type="button" onClick={() => pick(choice)}>
              <strong>{choice.name}</strong>
              <span class="muted">{choice.description}</span>
            </button>
          ))}
          {found.length > mostRules && <p class="muted">Search to find the other {found.length - mostRules}.</p>}
        </section>
      )
    );
  };

  return (
    <Dialog title="Start from" onClose={close}>
      <Input
        label="Find an example or a rule"
        placeholder="Find an example or a rule"
        type="search"
        bare
        value={search.value}
        onInput={(text) => {
          search.value = text;
        }}
      />
      <Failure error={action.error.value ?? examples.error} />
      {group("Nothing", [
        { name: "A new rule", description: "Counts recent events on one key.", open: openBlankDraft },
      ])}
      {group(
        "Examples",
        (examples.value ?? []).map((example) => ({
          name: example.name,
          description: example.definition.description,
          open: () => openExample(example),
        })),
      )}
      {group(
        "Your rules",
        rules.value.map(({ name, description }) => ({
          name,
          description,
          open: async () => openRule(name, (await client.value.getPattern(name)).definition),
        })),
      )}
    </Dialog>
  );
}
