import type { ComponentChildren, VNode } from "preact";

interface Props {
  readonly title: string;
  /** Shown at the end of the title's line. */
  readonly aside?: ComponentChildren;
  /** The contents reach the card's edges. */
  readonly flush?: boolean;
  readonly children: ComponentChildren;
}

export function Card({ title, aside, flush, children }: Props): VNode {
  return (
    <section class={flush ? "card flush" : "card"} aria-label={title}>
      <header>
        <h2>{title}</h2>
        {aside}
      </header>
      {children}
    </section>
  );
}
