import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { go } from "../state/route.ts";
import { client, refresh } from "../state/server.ts";
import { Dialog } from "./dialog.tsx";
import { Failure } from "./notice.tsx";
import { useAction } from "./use-action.ts";

export function DeleteButton({ name }: { name: string }): VNode {
  const asking = useSignal(false);
  const action = useAction();
  const ask = (now: boolean) => (): void => {
    asking.value = now;
  };
  const remove = (): Promise<void> =>
    action.run(async () => {
      await client.value.deletePattern(name);
      await refresh();
      go({ view: "overview" });
    });

  return (
    <>
      <button type="button" onClick={ask(true)}>
        Delete
      </button>
      {asking.value && (
        <Dialog title={`Delete ${name}?`} onClose={ask(false)}>
          <p>Its stored matches go with it, and its subscribers are told. This cannot be undone.</p>
          <Failure error={action.error.value} />
          <div class="actions end">
            <button type="button" onClick={ask(false)}>
              Keep it
            </button>
            <button type="button" class="danger" aria-busy={action.busy.value} onClick={remove}>
              Delete pattern
            </button>
          </div>
        </Dialog>
      )}
    </>
  );
}
