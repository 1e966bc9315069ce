/** The buttons that send the open draft to the server. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Pattern, PatternInfo } from "thetawatch/client";
import { prettyJson } from "../editor/pretty.ts";
import { withStatus } from "../language/pattern.ts";
import { Dialog } from "../parts/dialog.tsx";
import { Difference } from "../parts/difference.tsx";
import { Input, submitting } from "../parts/inputs.tsx";
import { Notice } from "../parts/notice.tsx";
import { ChangeDialog } from "../rule/change-dialog.tsx";
import { shadowCopyOf } from "../rule/shadow-copy.ts";
import { go, ruleHref } from "../state/route.ts";
import { rulesByName } from "../state/server.ts";
import { changeDraft, discardDraft, draft, parseDraftIfAble } from "./drafts.ts";
import { merged, sameJson } from "./merge.ts";

type Mode = "shadow" | "asWritten";

export function SaveButtons(): VNode {
  const asked = useSignal<{ mode: Mode; named: boolean } | undefined>(undefined);
  const name = draft.value.name.trim();
  const status = rulesByName.value.get(name)?.status;
  const definition = parseDraftIfAble(draft.value.text);
  const ask = (mode: Mode | undefined) => (): void => {
    asked.value = mode && { mode, named: draft.value.name.trim() !== "" };
  };
  const close = ask(undefined);
  const { mode, named } = asked.value ?? {};

  return (
    <>
      {status !== "shadow" && (
        <button type="button" aria-haspopup="dialog" onClick={ask("shadow")}>
          Run in shadow
        </button>
      )}
      <button type="button" class="primary" aria-haspopup="dialog" onClick={ask("asWritten")}>
        {status === undefined ? "Register" : "Replace"}
      </button>
      {mode !== undefined && definition === undefined && (
        <Dialog title="The draft is not JSON" onClose={close}>
          <p>The editor marks the place where it breaks. Mend that first.</p>
        </Dialog>
      )}
      {mode !== undefined && definition !== undefined && !named && <NameDialog onNamed={ask(mode)} onClose={close} />}
      {mode !== undefined && definition !== undefined && named && (
        <SaveDialog mode={mode} name={name} definition={definition} onClose={close} />
      )}
    </>
  );
}

function NameDialog({ onNamed, onClose }: { onNamed: () => void; onClose: () => void }): VNode {
  return (
    <Dialog title="Name the rule" onClose={onClose}>
      <form class="stack" onSubmit={submitting(onNamed)}>
        <Input label="Name of the rule" required value={draft.value.name} onInput={(name) => changeDraft({ name })} />
        <div class="actions end">
          <button type="submit" class="primary">
            Continue
          </button>
        </div>
      </form>
    </Dialog>
  );
}

interface SaveProps {
  readonly mode: Mode;
  readonly name: string;
  readonly definition: Pattern;
  readonly onClose: () => void;
}

function SaveDialog({ mode, name, definition, onClose }: SaveProps): VNode {
  const exists = rulesByName.value.has(name);
  // The list of rules changes before the dialog closes, and the dialog must not change with it.
  const existed = useSignal(exists).value;
  const target = mode === "shadow" && existed ? shadowCopyOf(name) : name;
  const done = (): void => {
    discardDraft();
    go(ruleHref(target));
  };
  const common = { name: target, onDone: done, onClose };

  if (mode === "shadow") {
    return (
      <ChangeDialog
        {...common}
        title={`Run ${target} in shadow?`}
        confirm="Start in shadow"
        change={() => withStatus(definition, "shadow")}
      >
        In shadow a rule records its alerts, but adds to no score and calls no webhook.
        {existed && ` ${name} goes on as it is. You can replace it with this copy later.`}
      </ChangeDialog>
    );
  }
  const { base } = draft.value;
  const obstacle = (present: PatternInfo): VNode | undefined =>
    base?.name === name && !sameJson(base.definition, present.definition) ? (
      <OtherChange base={base.definition} mine={definition} present={present} />
    ) : undefined;
  return (
    <ChangeDialog
      {...common}
      title={existed ? `Replace ${name}?` : `Register ${name}?`}
      confirm={existed ? "Replace the rule" : "Register the rule"}
      change={() => definition}
      obstacle={obstacle}
    >
      {existed && base?.name !== name && (
        <strong>A rule named {name} exists, and this draft was not made from it. </strong>
      )}
      It will be {definition.status === "shadow" ? "in shadow" : (definition.status ?? "live")} at once.
    </ChangeDialog>
  );
}

/** The rule has changed since the draft was made from it. */
function OtherChange({ base, mine, present }: { base: Pattern; mine: Pattern; present: PatternInfo }): VNode {
  const { name, definition, version } = present;
  const conflicts: string[] = [];
  const text = prettyJson(merged(base, mine, definition, (path) => conflicts.push(path)));
  return (
    <>
      <Notice tone="warning">
        Someone changed {name} after you opened it. It is now version {version}, with this change:
      </Notice>
      <Difference from={base} to={definition} label="The other change" />
      {conflicts.length > 0 && (
        <p>
          You both changed <code>{conflicts.join(", ")}</code>. There your value stays.
        </p>
      )}
      <div class="actions end">
        <button type="button" class="primary" onClick={() => changeDraft({ text, base: { name, definition } })}>
          Add it to my draft
        </button>
      </div>
    </>
  );
}
