import type { ComponentChildren, VNode } from "preact";

interface Props {
  readonly title: ComponentChildren;
  readonly about?: ComponentChildren;
  /** The view's buttons. */
  readonly children?: ComponentChildren;
}

export function Heading({ title, about, children }: Props): VNode {
  return (
    <header class="heading">
      <div>
        <h1>{title}</h1>
        {about && <p class="muted">{about}</p>}
      </div>
      <div class="actions">{children}</div>
    </header>
  );
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <p class="empty">
      <strong>{title}</strong>
      {children}
    </p>
  );
}
