import type { VNode } from "preact";
import { type BacktestOptions, fileOptions } from "./state.ts";

/** Labelled by their names in the API, since the server's messages name the option that settles a doubt. */
const hints: Readonly<Record<keyof BacktestOptions, string>> = {
  type: "of every event",
  time: "field with the time",
  id: "field with the id",
  timeUnit: "ns us ms s m h d",
  timeZone: "UTC",
  timeFormat: "dd/MM/yyyy HH:mm",
  format: "csv ndjson json",
  encoding: "utf-8",
  delimiter: ", ; | tab",
  decimal: ". or ,",
  headerLine: "1",
  nulls: "NA, NULL",
  shortRows: "refuse pad",
  columns: "Names of the columns",
  records: "Path of the records",
  sheet: "Sheet",
  clock: "a time, or end",
};

export function OptionsForm({ open }: { open: boolean }): VNode {
  const given = new Map(Object.entries(fileOptions.value));
  const submit = (event: Event & { currentTarget: HTMLFormElement }): void => {
    event.preventDefault();
    fileOptions.value = Object.fromEntries([...new FormData(event.currentTarget)].filter(([, value]) => value !== ""));
  };
  return (
    <details open={open || given.size > 0}>
      <summary>How to read the file</summary>
      <form class="options" onSubmit={submit}>
        {Object.entries(hints).map(([name, hint]) => (
          <label key={name} class="field">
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
