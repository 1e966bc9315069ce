/** Makes a table, empty or from a file, or replaces all its rows. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { TableInfo } from "thetawatch/client";
import { counted } from "../format.ts";
import { Dialog } from "../parts/dialog.tsx";
import { DropZone, readable, useDrop } from "../parts/drop-zone.tsx";
import { Preview, usePreview } from "../parts/file-preview.tsx";
import { Checkbox, choicesOf, Input, Select, submitting } from "../parts/inputs.tsx";
import { Failure, Notice, Warnings } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { client } from "../state/server.ts";

interface Props {
  /** Given if that table is to be replaced. */
  readonly name?: string;
  readonly tables: readonly TableInfo[];
  readonly onDone: (name: string) => void;
  readonly onClose: () => void;
}

interface Choices {
  readonly name: string;
  readonly file?: File;
  readonly key?: string | undefined;
  readonly plain?: boolean;
}

const noOptions = {};

export function UploadDialog({ name: fixed, tables, onDone, onClose }: Props): VNode {
  const choices = useSignal<Choices>({ name: fixed ?? "" });
  const warnings = useSignal<readonly string[]>([]);
  const action = useAction();
  const set = (changes: Partial<Choices>): void => {
    choices.value = { ...choices.value, ...changes };
  };
  const { file, plain = false } = choices.value;
  const name = choices.value.name.trim();
  const onFile = (chosen: File): void =>
    set({
      file: chosen,
      key: undefined,
      plain: /\.txt$/i.test(chosen.name),
      name: name || chosen.name.replace(/\.\w+$/, "").replace(/\W+/g, "_"),
    });
  const dragging = useDrop(onFile);
  const preview = usePreview(plain ? undefined : file, noOptions).value;
  const replaced = tables.find((table) => table.name === name);
  const key = choices.value.key ?? preview?.columns.find((column) => column === replaced?.key) ?? preview?.columns[0];

  const finish = (): void => {
    onClose();
    onDone(name);
  };
  const upload = (): Promise<void> =>
    action.run(async () => {
      const reply = await client.value.putTable(
        name,
        file === undefined ? [] : await readable(file),
        plain ? { plain } : { key },
      );
      warnings.value = reply.warnings;
      if (reply.warnings.length === 0) finish();
    });

  if (warnings.value.length > 0) {
    return (
      <Dialog title={`${name} is saved, with warnings`} onClose={finish}>
        <Warnings warnings={warnings.value} />
      </Dialog>
    );
  }
  return (
    <Dialog title={fixed === undefined ? "New table" : `Replace the rows of ${fixed}`} onClose={onClose}>
      <form class="stack" onSubmit={submitting(upload)}>
        {fixed === undefined && (
          <Input
            label="Name"
            placeholder="blocked_cards"
            required
            value={choices.value.name}
            onInput={(text) => set({ name: text })}
          />
        )}
        <DropZone prompt="Drop a CSV, JSON or text file" file={file} dragging={dragging} onFile={onFile} />
        {file === undefined && replaced === undefined && <p class="muted">Without a file, the table starts empty.</p>}
        {file && (
          <Checkbox checked={plain} onChange={(checked) => set({ plain: checked })}>
            One value on each line, and no header
          </Checkbox>
        )}
        {preview && key !== undefined && (
          <>
            <Select
              label="Key column"
              value={key}
              choices={choicesOf(preview.columns)}
              onChange={(column) => set({ key: column })}
            />
            <Preview preview={preview} marked={[key]} />
          </>
        )}
        {replaced && (
          <Notice tone="warning">
            This replaces the {counted(replaced.size, "row")} that {name} has now. It cannot be undone.
          </Notice>
        )}
        <Failure error={action.error.value} />
        <div class="actions end">
          <button
            type="submit"
            class={replaced ? "danger" : "primary"}
            disabled={replaced !== undefined && file === undefined}
            aria-busy={action.busy.value}
          >
            {replaced ? "Replace all rows" : "Create the table"}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
