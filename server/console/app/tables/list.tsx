import type { VNode } from "preact";
import { formatCount, formatSize } from "../format.ts";
import { moveByArrows } from "../parts/arrow-keys.ts";
import { DialogButton } from "../parts/dialog.tsx";
import { Empty, Heading } from "../parts/heading.tsx";
import { Icon } from "../parts/icon.tsx";
import { Failure } from "../parts/notice.tsx";
import { useRequest } from "../parts/use-request.ts";
import { go, hrefOf } from "../state/route.ts";
import { UploadDialog } from "./upload.tsx";

export function TablesView(): VNode {
  const { value: tables, error } = useRequest((client, signal) => client.listTables({ signal }), [], { everyMs: 5000 });
  return (
    <>
      <Heading title="Tables" about="Block lists, limits and ranges of addresses, for rules to look up.">
        {tables && (
          <DialogButton
            class="primary"
            label={
              <>
                <Icon name="plus" /> New table
              </>
            }
          >
            {(close) => (
              <UploadDialog tables={tables} onDone={(name) => go(hrefOf("tables", { name }))} onClose={close} />
            )}
          </DialogButton>
        )}
      </Heading>
      <Failure error={error} />
      {tables?.length === 0 && (
        <div class="card">
          <Empty title="No tables yet">
            A rule reads one as <code>card in @blocked</code> or <code>amount &gt; @limits[account].daily</code>.
          </Empty>
        </div>
      )}
      {tables !== undefined && tables.length > 0 && (
        <div class="card flush grid tables">
          <table>
            <thead>
              <tr>
                <th scope="col">Table</th>
                <th scope="col" class="wide-only">
                  Key
                </th>
                <th scope="col">Read by</th>
                <th scope="col" class="number">
                  Rows
                </th>
                <th scope="col" class="number wide-only">
                  Memory
                </th>
              </tr>
            </thead>
            <tbody onKeyDown={moveByArrows}>
              {tables.map(({ name, key, size, bytes, patterns }) => (
                <tr key={name}>
                  <td>
                    <a class="row-link" data-row href={hrefOf("tables", { name })}>
                      {name}
                    </a>
                  </td>
                  <td class="muted wide-only">{key ?? "–"}</td>
                  <td class="muted">{patterns.join(", ") || "no rule"}</td>
                  <td class="number">{formatCount(size)}</td>
                  <td class="number muted wide-only">{formatSize(bytes)}</td>
                </tr>
              ))}
            </tbody>
          </table>
        </div>
      )}
    </>
  );
}
