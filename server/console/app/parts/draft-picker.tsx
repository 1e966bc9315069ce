import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Pattern } from "thetawatch/client";
import { loadDraft } from "../state/draft.ts";
import { examples, patterns } from "../state/server.ts";
import { Dialog } from "./dialog.tsx";

/** Replaces the draft with an example or a registered pattern. */
export function DraftPicker(): VNode {
  const open = useSignal(false);
  const show = (now: boolean) => (): void => {
    open.value = now;
  };

  const group = (title: string, choices: readonly { name: string; definition: Pattern }[] = []): VNode | false =>
    choices.length > 0 && (
      <section class="choices" aria-label={title}>
        <h3>{title}</h3>
        {choices.map(({ name, definition }) => (
          <button
            key={name}
            type="button"
            onClick={() => {
              loadDraft(name, definition);
              open.value = false;
            }}
          >
            <strong>{name}</strong>
            <span class="muted">{definition.description}</span>
          </button>
        ))}
      </section>
    );

  return (
    <>
      <button type="button" onClick={show(true)}>
        Start from…
      </button>
      {open.value && (
        <Dialog title="Start from" onClose={show(false)}>
          {group("Examples", examples.value)}
          {group("Registered patterns", patterns.value)}
        </Dialog>
      )}
    </>
  );
}
