import { type ReadonlySignal, useSignal } from "@preact/signals";

interface Action {
  readonly busy: ReadonlySignal<boolean>;
  readonly error: ReadonlySignal<unknown>;
  /** Ignored while an earlier one runs. */
  run(work: () => Promise<void>): Promise<void>;
}

/** The state of a button that asks something of the server. */
export function useAction(): Action {
  const busy = useSignal(false);
  const error = useSignal<unknown>(undefined);
  return {
    busy,
    error,
    async run(work) {
      if (busy.value) return;
      busy.value = true;
      error.value = undefined;
      try {
        await work();
      } catch (thrown) {
        error.value = thrown;
      }
      busy.value = false;
    },
  };
}
