/** One table: its rows by page, and changing them. */
import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import type { TablePage, TableRow } from "thetawatch/client";
import { clipped, counted } from "../format.ts";
import { own } from "../language/fields.ts";
import { DeleteButton } from "../parts/delete-button.tsx";
import { Dialog, DialogButton } from "../parts/dialog.tsx";
import { Empty, Heading } from "../parts/heading.tsx";
import { Icon } from "../parts/icon.tsx";
import { Input } from "../parts/inputs.tsx";
import { Failure, Notice } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { useRequest } from "../parts/use-request.ts";
import { go, hrefOf, query, setQuery } from "../state/route.ts";
import { client } from "../state/server.ts";
import { otherFieldsOf, RowForm } from "./row-form.tsx";
import { UploadDialog } from "./upload.tsx";

const limit = 100;

export function TableView({ name }: { name: string }): VNode {
  const { search = "", after } = query.value;
  const page = useRequest(
    (asked, signal) => asked.getTable(name, { search: search.trim() || undefined, after, limit, signal }),
    [name, search, after],
    { delayMs: 200 },
  );
  const table = page.value;
  if (table === undefined) return <Failure error={page.error} />;

  const remove = async (): Promise<void> => {
    await client.value.deleteTable(name);
    go(hrefOf("tables"));
  };
  const about = (
    <>
      {counted(table.size, "row")} ·{" "}
      {table.patterns.length === 0 ? (
        <>
          No rule reads it yet. A rule names it as <code>@{name}</code>.
        </>
      ) : (
        <a href={hrefOf("patterns", { search: `@${name}` })}>read by {counted(table.patterns.length, "rule")}</a>
      )}
    </>
  );
  const show = (key?: string): void => {
    setQuery({ search: key, after: undefined });
    page.reload();
  };

  return (
    <>
      <Heading title={name} about={about}>
        <DialogButton label="Replace from a file">
          {(close) => <UploadDialog name={name} tables={[table]} onDone={() => show()} onClose={close} />}
        </DialogButton>
        <DeleteButton question={`Delete ${name}?`} confirm="Delete the table" remove={remove}>
          All its rows go with it. This cannot be undone.
        </DeleteButton>
        <DialogButton
          class="primary"
          label={
            <>
              <Icon name="plus" /> Add a row
            </>
          }
        >
          {(close) => (
            <RowDialog
              table={table}
              onSaved={(key) => show(table.size >= limit || search !== "" ? key : undefined)}
              close={close}
            />
          )}
        </DialogButton>
      </Heading>
      <section class="card flush" aria-label="Rows" aria-busy={page.loading}>
        <header class="filters">
          <Input
            label="Find a key"
            placeholder="Find a key"
            type="search"
            bare
            value={search}
            onInput={(text) => setQuery({ search: text, after: undefined })}
          />
        </header>
        <Failure error={page.error} />
        <Rows table={table} onChanged={page.reload} />
        {table.rows.length === 0 && <Empty title={table.size === 0 ? "No rows yet" : "No key has that text"} />}
        {(table.more || after !== undefined) && (
          <footer class="actions">
            {after !== undefined && (
              <a class="button" href={hrefOf("tables", { name, search })}>
                First rows
              </a>
            )}
            {table.more && (
              <a class="button" href={hrefOf("tables", { name, search, after: table.cursor })}>
                Next rows
              </a>
            )}
          </footer>
        )}
      </section>
    </>
  );
}

/** Removing asks nothing, and can be undone. */
function Rows({ table, onChanged }: { table: TablePage; onChanged: () => void }): VNode {
  const removed = useSignal<TableRow | undefined>(undefined);
  const edited = useSignal<string | undefined>(undefined);
  const action = useAction();
  const fields = otherFieldsOf(table);
  const change = (work: () => Promise<unknown>, undoable?: TableRow): Promise<void> =>
    action.run(async () => {
      await work();
      removed.value = undoable;
      onChanged();
    });
  const edit = (key?: string) => (): void => {
    edited.value = key;
  };
  const last = removed.value;

  return (
    <>
      <Failure error={action.error.value} />
      {last && (
        <Notice tone="info">
          <span role="status">
            Removed <bdi>{clipped(last.key)}</bdi>.
          </span>{" "}
          <button
            type="button"
            class="link"
            onClick={() =>
              change(() =>
                client.value.putRow(
                  table.name,
                  last.key,
                  Object.keys(last.fields).length > 0 ? last.fields : undefined,
                ),
              )
            }
          >
            Undo
          </button>
        </Notice>
      )}
      <div class="grid rows" hidden={table.rows.length === 0}>
        <table>
          <thead>
            <tr>
              {[table.key ?? "Key", ...fields].map((title, at) => (
                <th key={at} scope="col">
                  {clipped(title)}
                </th>
              ))}
              <th scope="col">
                <span class="unseen">Actions</span>
              </th>
            </tr>
          </thead>
          <tbody>
            {table.rows.map((row) => (
              <tr key={String(row.key)}>
                {[row.key, ...fields.map((field) => own(row.fields, field) ?? "")].map((value, at) => (
                  <td key={at}>
                    <bdi>{clipped(value)}</bdi>
                  </td>
                ))}
                <td class="number">
                  {fields.length > 0 && (
                    <button
                      type="button"
                      class="link"
                      aria-label={`Change ${clipped(row.key)}`}
                      onClick={edit(String(row.key))}
                    >
                      Change
                    </button>
                  )}{" "}
                  <button
                    type="button"
                    class="link"
                    aria-label={`Remove ${clipped(row.key)}`}
                    onClick={() => change(() => client.value.deleteRow(table.name, row.key), row)}
                  >
                    Remove
                  </button>
                </td>
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {edited.value !== undefined && (
        <RowDialog table={table} rowKey={edited.value} onSaved={onChanged} close={edit()} />
      )}
    </>
  );
}

interface RowProps {
  readonly table: TablePage;
  readonly rowKey?: string;
  readonly onSaved: (key: string) => void;
  readonly close: () => void;
}

function RowDialog({ table, rowKey, onSaved, close }: RowProps): VNode {
  const typed = useSignal("");
  const key = rowKey ?? typed.value.trim();
  const type = (text: string): void => {
    typed.value = text;
  };
  const saved = (): void => {
    close();
    onSaved(key);
  };
  return (
    <Dialog title={rowKey === undefined ? "Add a row" : `Change ${clipped(rowKey)}`} onClose={close}>
      <RowForm table={table} rowKey={key} onSaved={saved}>
        {rowKey === undefined && <Input label={table.key ?? "Key"} required value={typed.value} onInput={type} />}
      </RowForm>
    </Dialog>
  );
}
