/** How to read a file: its columns, picked from a preview, and the rarer options. */
import type { VNode } from "preact";
import type { Preview as FileStart } from "thetawatch/client";
import { listOf } from "../language/pattern.ts";
import { Preview } from "../parts/file-preview.tsx";
import { choicesOf, Select } from "../parts/inputs.tsx";
import { changeSetup, type ReadingOptions, setup } from "./state.ts";

/** Labelled by their names in the API, since the server's messages name the option that settles a doubt. */
const hints: Readonly<Record<keyof ReadingOptions, string>> = {
  type: "of every event",
  typeField: "column with the type",
  time: "one or more columns",
  id: "column with the id",
  timeUnit: "ns us ms s m h d",
  timeZone: "UTC",
  timeFormat: "dd/MM/yyyy HH:mm",
  format: "csv json parquet xlsx",
  encoding: "utf-8",
  delimiter: ", ; | tab",
  decimal: ". or ,",
  headerLine: "1",
  columns: "if there is no header",
  records: "path of the array",
  sheet: "of a workbook",
  nulls: "NA, NULL",
  shortRows: "refuse pad",
  clock: "a time, or end",
};

/** What neither the server nor the user has yet found in the file. */
export function missingColumns(preview: FileStart, options: ReadingOptions): string[] {
  if (preview.rows.length === 0) return [];
  const found = {
    "time column": options.time ?? preview.time,
    "event type": options.type ?? options.typeField ?? preview.type,
  };
  return Object.entries(found).flatMap(([name, column]) => (column === null ? name : []));
}

/** Tells the choice of one type for every row from the choice of a column. */
const fixedType = "(type) ";

/** `types` are those that the draft reads. */
export function Columns({ preview, types }: { preview: FileStart; types: readonly string[] }): VNode {
  const { options } = setup.value;
  const set = (name: keyof ReadingOptions) => (value: string) =>
    changeSetup({ options: { ...options, [name]: value || undefined } });
  const setType = (chosen: string): void => {
    const type = chosen.startsWith(fixedType) ? chosen.slice(fixedType.length) : undefined;
    changeSetup({ options: { ...options, type, typeField: type === undefined ? chosen || undefined : undefined } });
  };
  const typeColumn = options.typeField ?? preview.type;
  const [time, id] = [options.time ?? preview.time, options.id ?? preview.id];
  const columns = (found: string | null, none: string) => [
    ...(found === null ? [["", none] as const] : []),
    ...choicesOf(preview.columns),
  ];
  return (
    <>
      <div class="row">
        <Select
          label="Time column"
          value={time ?? ""}
          choices={columns(preview.time, "Choose one")}
          onChange={set("time")}
        />
        <Select
          label="Event type"
          value={options.type === undefined ? (typeColumn ?? "") : fixedType + options.type}
          choices={[
            ...(preview.type === null ? [["", "Choose one"] as const] : []),
            ...[...new Set([...types, ...listOf(options.type)])].map(
              (type) => [fixedType + type, `Every row is a ${type}`] as const,
            ),
            ...preview.columns.map((column) => [column, `From the column ${column}`] as const),
          ]}
          onChange={setType}
        />
        <Select label="Id column" value={id ?? ""} choices={columns(preview.id, "None")} onChange={set("id")} />
      </div>
      <Preview preview={preview} marked={[time, id, options.type === undefined && typeColumn]} />
    </>
  );
}

export function OptionsForm({ open }: { open: boolean }): VNode {
  const given = new Map(Object.entries(setup.value.options));
  const submit = (event: Event & { currentTarget: HTMLFormElement }): void => {
    event.preventDefault();
    changeSetup({
      options: Object.fromEntries([...new FormData(event.currentTarget)].filter(([, value]) => value !== "")),
    });
  };
  return (
    <details open={open}>
      <summary>More on how to read the file</summary>
      <form class="options" onSubmit={submit}>
        {Object.entries(hints).map(([name, hint]) => (
          <label key={`${name} ${given.get(name)}`} class="field">
            {name}
            <input
              name={name}
              placeholder={hint}
              defaultValue={given.get(name)}
              autocapitalize="none"
              spellcheck={false}
            />
          </label>
        ))}
        <button type="submit">Run with these</button>
      </form>
    </details>
  );
}
