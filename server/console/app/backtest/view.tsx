import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useEffect, useLayoutEffect } from "preact/hooks";
import { formatSize } from "../format.ts";
import { DraftPicker } from "../parts/draft-picker.tsx";
import { Icon } from "../parts/icon.tsx";
import { Failure } from "../parts/notice.tsx";
import { draftName } from "../state/draft.ts";
import { hrefOf } from "../state/route.ts";
import { examples } from "../state/server.ts";
import { OptionsForm } from "./options.tsx";
import { Result } from "./result.tsx";
import { backtestRun, file, fileOptions, keepRunning } from "./state.ts";

export function BacktestView(): VNode {
  useEffect(keepRunning, []);
  const outcome = backtestRun.value;
  return (
    <>
      <header class="heading">
        <div>
          <h1>Backtest</h1>
          <p class="muted">
            Runs the draft <strong>{draftName}</strong> on a file. Live patterns are not touched.
          </p>
        </div>
        <div class="actions">
          <DraftPicker />
          <a class="button" href={hrefOf({ view: "editor" })}>
            Edit the draft
          </a>
        </div>
      </header>
      <section class="card" aria-label="File">
        <div class="source">
          <DropZone />
          <SampleButton />
        </div>
        {outcome?.state === "failed" && <Failure error={outcome.error} />}
        <OptionsForm open={outcome?.state === "failed"} />
      </section>
      {outcome?.state === "running" && <progress aria-label="Running the backtest" />}
      {outcome?.state === "done" && <Result pattern={outcome.pattern} result={outcome.result} />}
    </>
  );
}

/** The whole window takes a drop, since a near miss would make the browser leave the console for the file. */
function DropZone(): VNode {
  const dragging = useSignal(false);
  useLayoutEffect(() => {
    const leaving = new AbortController();
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      dragging.value = event.type === "dragover";
      if (event.type === "drop") file.value = event.dataTransfer.files[0] ?? file.value;
    };
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, onDrag, { signal: leaving.signal });
    }
    return () => leaving.abort();
  }, [dragging]);

  const choose = ({ currentTarget: input }: { currentTarget: HTMLInputElement }): void => {
    file.value = input.files?.[0] ?? file.value;
    // Choosing the same file again, after saving it anew, must count as a change.
    input.value = "";
  };
  const chosen = file.value;
  return (
    <label class={`drop${chosen ? " filled" : ""}${dragging.value ? " dragging" : ""}`}>
      <input type="file" onChange={choose} />
      <Icon name="upload" />
      <strong>{chosen?.name ?? "Drop a CSV or NDJSON file"}</strong>
      <span class="muted">{chosen ? `${formatSize(chosen.size)} · drop or choose another` : "or choose one"}</span>
    </label>
  );
}

function SampleButton(): VNode | null {
  const example = examples.value?.find(({ name }) => name === draftName.value);
  const name = `${example?.name}.ndjson`;
  if (example === undefined || file.value?.name === name) return null;
  const use = (): void => {
    fileOptions.value = {};
    file.value = new File([example.events.map((event) => JSON.stringify(event)).join("\n")], name);
  };
  return (
    <button type="button" onClick={use}>
      Use the example's events
    </button>
  );
}
