/** A rule's versions, and going back to one. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Pattern, PatternVersion } from "thetawatch/client";
import { sameJson } from "../drafts/merge.ts";
import { formatTime } from "../format.ts";
import { own } from "../language/fields.ts";
import { Card } from "../parts/card.tsx";
import { DialogButton } from "../parts/dialog.tsx";
import { Difference } from "../parts/difference.tsx";
import { Failure } from "../parts/notice.tsx";
import { ChangeDialog } from "./change-dialog.tsx";

const firstShown = 5;

function changeOf(before: Pattern | undefined, { version, definition }: PatternVersion): string {
  if (before === undefined) return version === 1 ? "registered" : "the oldest kept";
  const keys = Object.keys({ ...before, ...definition }).filter(
    (key) => !sameJson(own(before, key), own(definition, key)),
  );
  const others = keys.filter((key) => key !== "status");
  const status = keys.includes("status") ? [`set to ${definition.status ?? "live"}`] : [];
  return [...status, ...(others.length > 0 ? [`changed ${others.join(", ")}`] : [])].join(", ");
}

interface Props {
  readonly name: string;
  readonly versions: readonly PatternVersion[];
  readonly error: unknown;
  readonly onChanged: () => void;
}

export function Versions({ name, versions, error, onChanged }: Props): VNode {
  const showsAll = useSignal(false);
  const showAll = (): void => {
    showsAll.value = true;
  };
  return (
    <Card title="History" flush>
      <Failure error={error} />
      <ol class="versions">
        {versions.slice(0, showsAll.value ? undefined : firstShown).map((one, index) => {
          const { version, definition, at, by } = one;
          const before = versions[index + 1]?.definition;
          return (
            <li key={version}>
              <details>
                <summary>
                  <strong>Version {version}</strong> {changeOf(before, one)}
                  {at !== null && <time> · {formatTime(at)}</time>}
                  {by !== null && ` · by ${by}`}
                </summary>
                <Difference from={before} to={definition} label={`Version ${version}`} />
              </details>
              {index > 0 && (
                <DialogButton
                  label={
                    <>
                      Roll back<span class="unseen"> to version {version}</span>
                    </>
                  }
                >
                  {(close) => (
                    <ChangeDialog
                      title={`Roll ${name} back to version ${version}?`}
                      confirm="Roll back"
                      name={name}
                      change={() => definition}
                      onDone={onChanged}
                      onClose={close}
                    >
                      The old definition becomes a new version, so you can undo this too.
                    </ChangeDialog>
                  )}
                </DialogButton>
              )}
            </li>
          );
        })}
      </ol>
      {!showsAll.value && versions.length > firstShown && (
        <footer>
          <button type="button" onClick={showAll}>
            Show all {versions.length}
          </button>
        </footer>
      )}
    </Card>
  );
}
