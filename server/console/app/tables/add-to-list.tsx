/** Puts an alert's account, card or address in a table. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { Alert, TableInfo } from "thetawatch/client";
import type { Key } from "../alerts/keys.ts";
import { clipped } from "../format.ts";
import { identity } from "../matches/steps.ts";
import { Dialog, DialogButton } from "../parts/dialog.tsx";
import { choicesOf, Select } from "../parts/inputs.tsx";
import { Failure, Notice } from "../parts/notice.tsx";
import { useRequest } from "../parts/use-request.ts";
import { hrefOf } from "../state/route.ts";
import { rulesByName } from "../state/server.ts";
import { RowForm } from "./row-form.tsx";

export function AddToListButton({ alert, keys }: { alert: Alert; keys: readonly Key[] }): VNode | null {
  const texts = Object.entries(alert.event ?? {}).flatMap(([name, value]): Key[] =>
    typeof value === "object" || identity.includes(name) ? [] : [[name, String(value)]],
  );
  const values = new Map([...keys, ...texts]);
  if (values.size === 0) return null;
  return <DialogButton label="Add to list">{(close) => <AddToList values={values} close={close} />}</DialogButton>;
}

/** The field that a table most likely holds: the one named as its key or in its name, or else one that its rules read. */
function likelyField({ name, key, patterns }: TableInfo, fields: readonly string[]): string {
  const read = patterns.flatMap((pattern) => rulesByName.value.get(pattern)?.fields ?? []);
  return (
    fields.find((field) => field === key) ??
    fields.find((field) => name.includes(field)) ??
    fields.find((field) => read.includes(field)) ??
    fields[0] ??
    ""
  );
}

function AddToList({ values, close }: { values: ReadonlyMap<string, string>; close: () => void }): VNode {
  const chosen = useSignal<{ table?: string; field?: string; saved?: boolean }>({});
  const choose = (next: typeof chosen.value): void => {
    chosen.value = next;
  };
  const tables = useRequest((client, signal) => client.listTables({ signal }), []);
  const fitting = tables.value?.find(({ key }) => key !== null && values.has(key));
  const name = chosen.value.table ?? (fitting ?? tables.value?.[0])?.name;
  const page = useRequest(
    async (client, signal) => (name === undefined ? undefined : client.getTable(name, { limit: 20, signal })),
    [name],
  );
  const table = page.value;
  const field = chosen.value.field ?? (table && likelyField(table, [...values.keys()])) ?? "";
  const value = values.get(field) ?? "";

  return (
    <Dialog title="Add to list" onClose={close}>
      <Failure error={tables.error ?? page.error} />
      {tables.value?.length === 0 && (
        <p>
          There is no table yet. <a href={hrefOf("tables")}>Create one</a>, and name it in a rule, as in{" "}
          <code>card in @blocked</code>.
        </p>
      )}
      {table && chosen.value.saved && (
        <p role="status">
          <bdi>{clipped(value)}</bdi> is now in <a href={hrefOf("tables", { name, search: value })}>{name}</a>.{" "}
          {table.patterns.length === 0 ? "No rule reads that table yet." : "Its rules see this from the next event on."}
        </p>
      )}
      {table && !chosen.value.saved && (
        <>
          <Select
            label="Table"
            value={name ?? ""}
            choices={choicesOf(tables.value?.map((one) => one.name) ?? [])}
            onChange={(next) => choose({ table: next })}
          />
          <Select
            label="Value"
            value={field}
            choices={[...values].map(([one, text]) => [one, `${clipped(one)}: ${clipped(text)}`])}
            onChange={(next) => choose({ table: name, field: next })}
          />
          {!page.loading && table.key !== null && table.key !== field && (
            <Notice tone="warning">
              This table's key is <code>{clipped(table.key)}</code>, but you are adding a value of{" "}
              <code>{clipped(field)}</code>.
            </Notice>
          )}
          {!page.loading && (
            <RowForm
              key={name}
              table={table}
              rowKey={value}
              onSaved={() => choose({ table: name, field, saved: true })}
            />
          )}
        </>
      )}
    </Dialog>
  );
}
