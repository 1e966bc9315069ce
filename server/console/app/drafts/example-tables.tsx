import type { VNode } from "preact";
import type { Example } from "thetawatch/client";
import { Failure, Notice } from "../parts/notice.tsx";
import { useAction } from "../parts/use-action.ts";
import { useRequest } from "../parts/use-request.ts";
import { client } from "../state/server.ts";
import { createTablesOf, missingTablesOf } from "./examples.ts";

/** Offers to create the tables that an example reads. */
export function ExampleTables({ example, onCreated }: { example: Example; onCreated: () => void }): VNode | null {
  const missing = useRequest((asked) => missingTablesOf(asked, example), [example.name]);
  const action = useAction();
  if (!missing.value?.length) return null;
  const create = (): Promise<void> =>
    action.run(async () => {
      await createTablesOf(client.value, example);
      missing.reload();
      onCreated();
    });
  return (
    <>
      <Notice tone="info">
        <div class="actions spread">
          <span>
            This example reads <code>{missing.value.map((name) => `@${name}`).join(", ")}</code>, which this server does
            not have.
          </span>
          <button type="button" aria-busy={action.busy.value} onClick={create}>
            Create with sample rows
          </button>
        </div>
      </Notice>
      <Failure error={action.error.value} />
    </>
  );
}
