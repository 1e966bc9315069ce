/** Labelled controls. */
import type { ComponentChildren, VNode } from "preact";
import { useId } from "preact/hooks";

interface InputProps {
  readonly label: string;
  /** The label is then left to screen readers. */
  readonly bare?: boolean;
  readonly value: string;
  readonly onInput: (value: string) => void;
  readonly onBlur?: () => void;
  /** Whole values. The browser offers those that contain what is typed. */
  readonly options?: readonly string[] | undefined;
  readonly placeholder?: string | undefined;
  readonly type?: "search" | "datetime-local";
  readonly class?: string | undefined;
  readonly required?: boolean;
  readonly error?: string | undefined;
}

const mostOptions = 1000;

export function Input(props: InputProps): VNode {
  const { label, bare, value, onInput, onBlur, options, placeholder, type, class: kind = "", required, error } = props;
  const id = useId();
  return (
    <div class={`field ${kind}`}>
      <label for={id} class={bare ? "unseen" : undefined}>
        {label}
      </label>
      <input
        id={id}
        {...(type === "datetime-local" ? { type } : { type: type ?? "text", list: options && `${id}-options` })}
        value={value}
        placeholder={placeholder}
        required={required}
        aria-invalid={error !== undefined}
        aria-describedby={error && `${id}-error`}
        autocomplete="off"
        autocapitalize="none"
        spellcheck={false}
        onInput={(event) => onInput(event.currentTarget.value)}
        onBlur={onBlur}
      />
      {options && (
        <datalist id={`${id}-options`}>
          {[...new Set(options)].slice(0, mostOptions).map((option) => (
            <option key={option} value={option} />
          ))}
        </datalist>
      )}
      {error && (
        <p id={`${id}-error`} class="fault">
          {error}
        </p>
      )}
    </div>
  );
}

type Choice<Value> = readonly [value: Value, label: string];

export const choicesOf = (values: readonly string[]): Choice<string>[] => values.map((value) => [value, value]);

interface ChoiceProps<Value extends string> {
  readonly label: string;
  readonly bare?: boolean;
  readonly value: Value;
  readonly choices: readonly Choice<Value>[];
  readonly onChange: (value: Value) => void;
}

/** A value that is not among the choices, as one from an old link, is shown all the same. */
export function Select({ label, bare, value, choices, onChange }: ChoiceProps<string>): VNode {
  const id = useId();
  const all = choices.some(([choice]) => choice === value) ? choices : [...choices, ...choicesOf([value])];
  return (
    <div class="field">
      <label for={id} class={bare ? "unseen" : undefined}>
        {label}
      </label>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {all.map(([choice, text]) => (
          <option key={choice} value={choice}>
            {text}
          </option>
        ))}
      </select>
    </div>
  );
}

/** A few choices, side by side. */
export function Switch<Value extends string>({ label, value, choices, onChange }: ChoiceProps<Value>): VNode {
  return (
    <fieldset class="switch" aria-label={label}>
      {choices.map(([choice, text]) => (
        <button key={choice} type="button" aria-pressed={choice === value} onClick={() => onChange(choice)}>
          {text}
        </button>
      ))}
    </fieldset>
  );
}

interface CheckboxProps {
  readonly checked: boolean;
  readonly onChange: (checked: boolean) => void;
  readonly children: ComponentChildren;
}

export function Checkbox({ checked, onChange, children }: CheckboxProps): VNode {
  return (
    <label class="checkbox">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.currentTarget.checked)} />
      {children}
    </label>
  );
}

/** For a form's `onSubmit`. */
export function submitting(work: () => unknown): (event: Event) => void {
  return (event) => {
    event.preventDefault();
    void work();
  };
}
