/**
 * Every change to a registered rule goes through here. It shows the difference from the rule as it is now, and the
 * server accepts the change only while the rule is still that version.
 */
import { useSignal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { type Pattern, type PatternInfo, ThetawatchError } from "thetawatch/client";
import { sameJson } from "../drafts/merge.ts";
import { Dialog } from "../parts/dialog.tsx";
import { Difference } from "../parts/difference.tsx";
import { Failure, Notice } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { unlessMissing, useRequest } from "../parts/use-request.ts";
import { client, refresh, rulesByName } from "../state/server.ts";

interface Props {
  readonly title: string;
  /** The text of the button that does it. */
  readonly confirm: string;
  readonly name: string;
  /** The new definition, given the present one. */
  readonly change: (present: Pattern | undefined) => Pattern;
  /** Shown in place of the difference, if the change cannot be made yet. */
  readonly obstacle?: (present: PatternInfo) => VNode | undefined;
  readonly onDone: () => void | Promise<void>;
  readonly onClose: () => void;
  /** What the change will do. */
  readonly children?: ComponentChildren;
}

/** Warm, since a rule that starts with empty histories is blind for as long as they reach back. */
export async function saveRule(name: string, definition: Pattern, ifVersion: number | null): Promise<void> {
  await client.value.putPattern(name, definition, { ifVersion, warm: true });
  await refresh();
}

export const isConflict = (error: unknown): boolean => error instanceof ThetawatchError && error.status === 412;

export function ChangeDialog({ title, confirm, name, change, obstacle, onDone, onClose, children }: Props): VNode {
  const conflicts = useSignal(0);
  const action = useAction();
  const present = useRequest(
    async (asked, signal) => {
      const mayExist = conflicts.value > 0 || rulesByName.value.has(name);
      return mayExist ? unlessMissing(asked.getPattern(name, { signal })) : undefined;
    },
    [name, conflicts.value],
  );
  const rule = present.value;
  const next = change(rule?.definition);
  const blocked = rule && obstacle?.(rule);
  const ready = !present.loading && present.error === undefined;

  const save = (): Promise<void> =>
    action.run(async () => {
      try {
        await saveRule(name, next, rule?.version ?? null);
      } catch (error) {
        if (!isConflict(error)) throw error;
        conflicts.value++;
        return;
      }
      await onDone();
      onClose();
    });

  return (
    <Dialog title={title} wide onClose={onClose}>
      {present.loading && <progress aria-label="Reading the rule" />}
      {ready && blocked}
      {ready && !blocked && (
        <>
          {conflicts.value > 0 && (
            <Notice tone="error">
              Someone changed {name} just now, so nothing was saved. Check the difference again.
            </Notice>
          )}
          {children && <p>{children}</p>}
          <p class="muted">
            {rule === undefined
              ? `${name} is a new rule:`
              : sameJson(rule.definition, next)
                ? `This is the same as version ${rule.version} of ${name}.`
                : `The change from version ${rule.version} of ${name}:`}
          </p>
          <Difference from={rule?.definition} to={next} label="The change" />
        </>
      )}
      <Failure error={present.error ?? action.error.value} />
      {ready && !blocked && (
        <div class="actions end">
          <button type="button" onClick={onClose}>
            Cancel
          </button>
          <button type="button" class="primary" aria-busy={action.busy.value} onClick={save}>
            {confirm}
          </button>
        </div>
      )}
    </Dialog>
  );
}
