/** A refusal that the client can act on. HTTP sends it as problem+json, a WebSocket as an `error` message. */

export interface Fault {
  /** A JSON pointer, or `line N`. */
  readonly path: string;
  readonly message: string;
}

export class Problem extends Error {
  override readonly name = "Problem";

  constructor(
    readonly status: number,
    readonly code: string,
    detail: string,
    readonly errors: readonly Fault[] = [],
    /** Further members of the reply, such as the `oldest` cursor. */
    readonly extensions: Readonly<Record<string, unknown>> = {},
  ) {
    super(detail);
  }
}
