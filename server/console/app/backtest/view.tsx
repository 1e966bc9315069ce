import type { VNode } from "preact";
import type { Example } from "thetawatch/client";
import { draft, isChanged } from "../drafts/drafts.ts";
import { ExampleTables } from "../drafts/example-tables.tsx";
import { useExamples } from "../drafts/examples.ts";
import { DraftTabs, StartFromButton } from "../drafts/picker.tsx";
import { SaveButtons } from "../drafts/saving.tsx";
import { knownNames, useKnownNames } from "../editor/known-names.ts";
import { typesIn } from "../editor/suggestions.ts";
import { DropZone, useDrop } from "../parts/drop-zone.tsx";
import { usePreview } from "../parts/file-preview.tsx";
import { Heading } from "../parts/heading.tsx";
import { choicesOf, Select, Switch } from "../parts/inputs.tsx";
import { Failure, Notice } from "../parts/notice.tsx";
import { useRequest } from "../parts/use-request.ts";
import { originalOf } from "../rule/shadow-copy.ts";
import { hrefOf } from "../state/route.ts";
import { rules, rulesByName } from "../state/server.ts";
import { Columns, missingColumns, OptionsForm } from "./options.tsx";
import { Result } from "./result.tsx";
import { changeSetup, type ReadingOptions, run, setup } from "./state.ts";

const withoutColumns = (options: ReadingOptions): ReadingOptions => ({
  ...options,
  time: undefined,
  id: undefined,
  type: undefined,
  typeField: undefined,
});

/** Columns belong to one file. The other options mostly hold for the next export too. */
function chooseFile(file: File): void {
  const { file: before, options, labels } = setup.value;
  const others = withoutColumns(options);
  changeSetup(
    file.name === before?.name
      ? { source: "file", file }
      : { source: "file", file, options: others, labels: { kept: labels.kept } },
  );
}

/** By default, the rule that the draft would replace. */
function comparedRule(): string | undefined {
  const { id, name, base } = draft.value;
  const { against } = setup.value;
  const likely = against?.draft === id ? [against.name] : [originalOf(name), name.trim(), base?.name];
  return likely.find((one) => one !== undefined && rulesByName.value.has(one));
}

export function BacktestView(): VNode {
  useKnownNames();
  const { id, name, text, base } = draft.value;
  const { source, file, options, labels } = setup.value;
  const against = comparedRule();
  const dragging = useDrop(chooseFile);
  const example = useExamples().value?.find((one) => one.name === draft.value.example);
  const { clock: _, ...layout } = withoutColumns(options);
  const previewing = usePreview(source === "file" ? file : undefined, layout);
  const preview = source === "file" && !previewing.loading ? previewing.value : undefined;
  const missing = preview === undefined ? [] : missingColumns(preview, options);
  const ready = source === "kept" || (!previewing.loading && missing.length === 0);
  const outcome = useRequest(
    async (client, signal) => (ready ? run(client, text, against, setup.value, signal) : undefined),
    [text, against, setup.value, ready],
  );

  const types = typesIn(text);
  const keptFields = knownNames.value.types
    .filter(({ type }) => types.includes(type))
    .flatMap(({ fields }) => fields.map((field) => field.name));
  const fields = source === "kept" ? [...new Set(keptFields)] : (preview?.columns ?? []);
  const subject = base?.name !== name ? "the draft" : isChanged(draft.value) ? "your changes to" : "the rule";

  return (
    <>
      <Heading
        title="Backtest"
        about={
          <>
            Tries {subject} <strong>{name}</strong> on past events. Live rules are not touched.
          </>
        }
      >
        <StartFromButton />
        <a class="button" href={hrefOf("editor")}>
          Edit the draft
        </a>
        <SaveButtons />
      </Heading>
      <DraftTabs />
      {example && <ExampleTables example={example} onCreated={outcome.reload} />}
      <section class="card" aria-label="Events">
        <div class="row">
          <Switch
            label="Run on"
            value={source}
            choices={[
              ["kept", "The kept events"],
              ["file", "A file"],
            ]}
            onChange={(chosen) => changeSetup({ source: chosen })}
          />
          <Select
            label="Compare with"
            value={against ?? ""}
            choices={[["", "No rule"], ...choicesOf(rules.value.map((rule) => rule.name))]}
            onChange={(chosen) => changeSetup({ against: { draft: id, name: chosen } })}
          />
          <Select
            label="Field that marks fraud"
            value={labels[source] ?? ""}
            choices={[["", "None"], ...choicesOf(fields)]}
            onChange={(chosen) => changeSetup({ labels: { ...labels, [source]: chosen } })}
          />
          {example && <SampleButton example={example} />}
        </div>
        {source === "file" && (
          <DropZone
            prompt="Drop a CSV, JSON, Parquet or Excel file"
            file={file}
            dragging={dragging}
            onFile={chooseFile}
          />
        )}
        {missing.length > 0 && <Notice tone="info">Choose the {missing.join(" and the ")} to run the backtest.</Notice>}
        {preview && <Columns preview={preview} types={types} />}
        <Failure error={outcome.error} />
        {source === "file" && <OptionsForm open={outcome.error !== undefined} />}
      </section>
      {(outcome.loading || previewing.loading) && <progress aria-label="Running the backtest" />}
      {!outcome.loading && outcome.value && <Result outcome={outcome.value} />}
    </>
  );
}

function SampleButton({ example }: { example: Example }): VNode {
  const use = (): void => {
    const file = new File([example.events.map((event) => JSON.stringify(event)).join("\n")], `${example.name}.ndjson`);
    changeSetup({ source: "file", file, options: {}, labels: {} });
  };
  return (
    <button type="button" onClick={use}>
      Use the example's events
    </button>
  );
}
