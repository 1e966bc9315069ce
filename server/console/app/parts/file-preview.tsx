/** The first rows of a file, as the server reads them. */
import type { VNode } from "preact";
import type { FileOptions, Preview as FileStart } from "thetawatch/client";
import { clipped } from "../format.ts";
import { own } from "../language/fields.ts";
import { readable } from "./drop-zone.tsx";
import { type Request, useRequest } from "./use-request.ts";

const startBytes = 256 * 1024;
const lineFeed = 10;
const rowsShown = 4;

/** A file with a row on each line is cut after a line. Any other kind must be read whole. */
async function startOf(file: File): Promise<Blob> {
  if (file.size <= startBytes || !/\.(csv|tsv|txt|ndjson|jsonl)$/i.test(file.name)) return file;
  const bytes = new Uint8Array(await file.slice(0, startBytes).arrayBuffer());
  const isUtf16 = bytes.includes(0);
  return file.slice(0, isUtf16 ? startBytes : bytes.lastIndexOf(lineFeed) + 1 || file.size);
}

export function usePreview(file: File | undefined, options: FileOptions): Request<FileStart | undefined> {
  return useRequest(
    async (client, signal) => file && client.preview(await startOf(await readable(file)), { ...options, signal }),
    [file, JSON.stringify(options)],
  );
}

export function Preview({
  preview: { columns, rows },
  marked,
}: {
  preview: FileStart;
  marked: readonly unknown[];
}): VNode {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: in Safari the keyboard can scroll only what has the focus
    <div class="grid preview" tabIndex={0}>
      <table aria-label="The file's first rows">
        <thead>
          <tr>
            {columns.map((column) => (
              <th key={column} scope="col" class={marked.includes(column) ? "marked" : undefined}>
                {clipped(column)}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.slice(0, rowsShown).map((row, index) => (
            <tr key={index}>
              {columns.map((column) => (
                <td key={column}>{clipped(own(row, column) ?? "")}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
