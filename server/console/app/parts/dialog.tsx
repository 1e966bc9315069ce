import { useSignal } from "@preact/signals";
import type { ComponentChildren, VNode } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";
import { Icon } from "./icon.tsx";

interface Props {
  readonly title: string;
  readonly wide?: boolean;
  readonly onClose: () => void;
  readonly children: ComponentChildren;
}

/** Open for as long as it is rendered. The browser traps the focus, closes it on Escape and gives the focus back. */
export function Dialog({ title, wide, onClose, children }: Props): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const element = dialog.current;
    element?.setAttribute("closedby", "any");
    element?.showModal();
    return () => element?.close();
  }, []);
  return (
    <dialog
      ref={dialog}
      class={wide ? "wide" : undefined}
      aria-label={title}
      onClose={() => dialog.current && onClose()}
    >
      <header>
        <h2>{title}</h2>
        <button type="button" class="quiet" aria-label="Close" onClick={() => dialog.current?.close()}>
          <Icon name="close" />
        </button>
      </header>
      <div class="stack">{children}</div>
    </dialog>
  );
}

interface ButtonProps {
  readonly label: ComponentChildren;
  readonly class?: string | undefined;
  /** Its `Dialog`. */
  readonly children: (close: () => void) => VNode;
}

export function DialogButton({ label, class: kind, children }: ButtonProps): VNode {
  const open = useSignal(false);
  const show = (now: boolean) => (): void => {
    open.value = now;
  };
  return (
    <>
      <button type="button" class={kind} aria-haspopup="dialog" onClick={show(true)}>
        {label}
      </button>
      {open.value && children(show(false))}
    </>
  );
}
