/** One text field of the form, tied to one value of the draft. */
import type { VNode } from "preact";
import { useRef, useState } from "preact/hooks";
import { draft } from "../drafts/drafts.ts";
import { sameJson } from "../drafts/merge.ts";
import { Input } from "../parts/inputs.tsx";
import type { Codec } from "./form-model.ts";
import { knownNames } from "./known-names.ts";
import { suggestionsAt } from "./suggestions.ts";
import type { Path } from "./tokens.ts";

/**
 * What the user typed, for as long as it still stands for `value`. Shown from the JSON alone, a field would lose the
 * space or the comma that was just typed.
 */
export function useTyped<Typed>(
  value: unknown,
  show: (value: unknown) => Typed,
  read: (typed: Typed) => unknown,
  onChange: (value: unknown) => void,
): [Typed, (typed: Typed) => void] {
  const [, redraw] = useState(0);
  const last = useRef<{ typed: Typed; value: unknown } | undefined>(undefined);
  if (last.current === undefined || !sameJson(last.current.value, value)) last.current = { typed: show(value), value };
  const type = (typed: Typed): void => {
    last.current = { typed, value: read(typed) };
    onChange(last.current.value);
    redraw((count) => count + 1);
  };
  return [last.current.typed, type];
}

/** The text with its last word completed, in each way that fits. */
export function completionsOf(path: Path, typed: string): string[] | undefined {
  const found = suggestionsAt(draft.value.text, path, typed, knownNames.value);
  const start = typed.slice(0, typed.length - (found?.word.length ?? 0));
  const isMidExpression = found?.word === "" && !/(^|[,(.]\s*|\b(and|or|not)\s+)$/i.test(typed);
  return found?.options
    .filter(({ label }) => !isMidExpression && label.toLowerCase().startsWith(found.word.toLowerCase()))
    .map(({ label, apply }) => start + (apply ?? label));
}

interface Props {
  readonly label: string;
  readonly path: Path;
  readonly value: unknown;
  readonly codec: Codec;
  readonly onChange: (value: unknown) => void;
  readonly placeholder?: string;
  readonly options?: readonly string[];
  readonly class?: string;
  readonly error: string | undefined;
}

export function FormField({ path, value, codec, onChange, options, ...rest }: Props): VNode {
  const [typed, type] = useTyped(value, codec.show, codec.read, onChange);
  return <Input {...rest} value={typed} onInput={type} options={options ?? completionsOf(path, typed)} />;
}
