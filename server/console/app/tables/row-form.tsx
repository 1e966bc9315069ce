/** One row of a table, from the table's page or from an alert. */
import { useSignal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import type { Client, TablePage, TableRow } from "thetawatch/client";
import { formatValue } from "../format.ts";
import { Input, submitting } from "../parts/inputs.tsx";
import { Failure } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { unlessMissing, useRequest } from "../parts/use-request.ts";
import { client } from "../state/server.ts";

export const otherFieldsOf = ({ fields, key }: TablePage): string[] => fields.filter((name) => name !== key);

/** As the server reads a cell of a CSV file: what spells a number or a truth value is one. */
function cellValue(text: string): unknown {
  if (/^(true|false)$/i.test(text)) return text.toLowerCase() === "true";
  return /^-?(0|[1-9]\d{0,14})(\.\d+)?$/.test(text) ? Number(text) : text;
}

interface Props {
  readonly table: TablePage;
  readonly rowKey: string;
  readonly onSaved: () => void;
  /** The controls before those of the fields. */
  readonly children?: ComponentChildren;
}

/** Adds the row, or changes it. Of a row that exists, the fields that the user does not touch are kept. */
export function RowForm({ table, rowKey, onSaved, children }: Props): VNode {
  const typed = useSignal<ReadonlyMap<string, string>>(new Map());
  const action = useAction();
  const find = async (asked: Client, signal?: AbortSignal): Promise<TableRow | undefined> =>
    rowKey === "" ? undefined : unlessMissing(asked.getRow(table.name, rowKey, { signal }));
  const fieldsOf = (row: TableRow | undefined): Map<string, unknown> =>
    new Map(Object.entries(row?.fields ?? {}).filter(([name]) => name !== table.key));
  const lookup = useRequest(find, [table.name, rowKey], { delayMs: 300 });
  const existing = lookup.loading ? undefined : lookup.value;
  const present = fieldsOf(existing);
  const save = (): Promise<void> =>
    action.run(async () => {
      const row = fieldsOf(await find(client.value));
      for (const [name, text] of typed.value) {
        if (text.trim() === "") row.delete(name);
        else row.set(name, cellValue(text.trim()));
      }
      await client.value.putRow(table.name, rowKey, row.size > 0 ? Object.fromEntries(row) : undefined);
      onSaved();
    });
  return (
    <form class="stack" onSubmit={submitting(save)}>
      {children}
      {existing && <p class="muted">This key is in {table.name} already.</p>}
      {[...new Set([...otherFieldsOf(table), ...present.keys()])].map((name) => (
        <Input
          key={name}
          label={name}
          value={typed.value.get(name) ?? formatValue(present.get(name) ?? "")}
          onInput={(text) => {
            typed.value = new Map(typed.value).set(name, text);
          }}
        />
      ))}
      <Failure error={action.error.value} />
      <div class="actions end">
        <button type="submit" class="primary" aria-busy={action.busy.value}>
          {existing ? "Save the row" : `Add to ${table.name}`}
        </button>
      </div>
    </form>
  );
}
