import type { ComponentChildren, VNode } from "preact";
import { Dialog, DialogButton } from "./dialog.tsx";
import { Failure } from "./notice.tsx";
import { useAction } from "./use-action.ts";

interface Props {
  readonly label?: string;
  readonly question: string;
  /** The text of the button that does it. */
  readonly confirm: string;
  readonly remove: () => Promise<void> | void;
  /** What is lost. */
  readonly children: ComponentChildren;
}

export function DeleteButton({ label = "Delete", ...props }: Props): VNode {
  return <DialogButton label={label}>{(close) => <Question {...props} close={close} />}</DialogButton>;
}

function Question({ question, confirm, remove, children, close }: Props & { close: () => void }): VNode {
  const action = useAction();
  const removeAndClose = (): Promise<void> =>
    action.run(async () => {
      await remove();
      close();
    });
  return (
    <Dialog title={question} onClose={close}>
      <p>{children}</p>
      <Failure error={action.error.value} />
      <div class="actions end">
        <button type="button" onClick={close}>
          Keep it
        </button>
        <button type="button" class="danger" aria-busy={action.busy.value} onClick={removeAndClose}>
          {confirm}
        </button>
      </div>
    </Dialog>
  );
}
