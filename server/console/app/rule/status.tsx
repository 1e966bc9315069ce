/** Changing whether a rule is live, in shadow or paused. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { PatternInfo, Status } from "thetawatch/client";
import { withStatus } from "../language/pattern.ts";
import { DialogButton } from "../parts/dialog.tsx";
import { Switch } from "../parts/inputs.tsx";
import { Notice } from "../parts/notice.tsx";
import { go, ruleHref } from "../state/route.ts";
import { client, refresh, rulesByName } from "../state/server.ts";
import { ChangeDialog } from "./change-dialog.tsx";
import { originalOf, shadowCopyOf } from "./shadow-copy.ts";

const statuses = {
  live: {
    label: "Live",
    confirm: "Make it live",
    meaning: "Its alerts go to webhooks and subscribers, and its score counts.",
  },
  shadow: {
    label: "Shadow",
    confirm: "Put it in shadow",
    meaning: "It records its alerts, but adds to no score and calls no webhook.",
  },
  paused: {
    label: "Paused",
    confirm: "Pause the rule",
    meaning: "It raises no alerts. Its events are still kept, so its histories are full when it resumes.",
  },
};

interface Props {
  readonly rule: PatternInfo;
  readonly onChanged: () => void;
}

export function StatusSwitch({ rule: { name, definition }, onChanged }: Props): VNode {
  const asked = useSignal<Status | undefined>(undefined);
  const present = definition.status ?? "live";
  const next = asked.value;
  const original = originalOf(name) ?? "";
  const ask = (status?: Status): void => {
    asked.value = status === present ? undefined : status;
  };
  return (
    <>
      <Switch
        label="Status"
        value={present}
        choices={(["live", "shadow", "paused"] as const).map((status) => [status, statuses[status].label])}
        onChange={ask}
      />
      {next !== undefined && (
        <ChangeDialog
          title={`Set ${name} to ${next}?`}
          confirm={statuses[next].confirm}
          name={name}
          change={(now) => withStatus(now ?? definition, next)}
          onDone={onChanged}
          onClose={() => ask()}
        >
          {statuses[next].meaning}
          {next === "live" && rulesByName.value.has(original) && (
            <strong> {original} stays as it is, so both rules will alert and score.</strong>
          )}
        </ChangeDialog>
      )}
    </>
  );
}

/** Says what its status means, and links a rule and its shadow copy. */
export function StatusNotice({ rule: { name, definition } }: { rule: PatternInfo }): VNode | null {
  const { status = "live" } = definition;
  const original = rulesByName.value.get(originalOf(name) ?? "");
  const copy = rulesByName.value.get(shadowCopyOf(name));
  if (status === "shadow" && original !== undefined) {
    const finish = async (): Promise<void> => {
      await client.value.deletePattern(name);
      await refresh();
      go(ruleHref(original.name));
    };
    return (
      <Notice tone="info">
        <div class="actions spread">
          <span>
            This is a change to <a href={ruleHref(original.name)}>{original.name}</a>, running beside it in shadow.{" "}
            {statuses.shadow.meaning}
          </span>
          <DialogButton label={`Make it live as ${original.name}`} class="primary">
            {(close) => (
              <ChangeDialog
                title={`Replace ${original.name}?`}
                confirm="Replace the rule"
                name={original.name}
                change={() => withStatus(definition, "live")}
                onDone={finish}
                onClose={close}
              >
                The change goes live. Then {name} is deleted, with the alerts that it recorded.
              </ChangeDialog>
            )}
          </DialogButton>
        </div>
      </Notice>
    );
  }
  if (status === "live" && copy?.status !== "shadow") return null;
  return (
    <Notice tone="info">
      {status !== "live" && `This rule is ${status === "shadow" ? "in shadow" : status}. ${statuses[status].meaning} `}
      {copy?.status === "shadow" && (
        <>
          A change to it is running in shadow, as <a href={ruleHref(copy.name)}>{copy.name}</a>.
        </>
      )}
    </Notice>
  );
}
