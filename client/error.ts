interface Fault {
  /** A JSON pointer, or `line N`. */
  readonly path: string;
  readonly message: string;
  /** In an expression. */
  readonly column?: number;
}

/** An RFC 9457 problem, or the `error` message of a socket. */
export interface ProblemBody {
  readonly status: number;
  readonly code: string;
  readonly detail: string;
  readonly errors?: readonly Fault[];
  readonly oldest?: string;
}

/** The server refused a request, or could not be reached. */
export class ThetawatchError extends Error {
  override readonly name = "ThetawatchError";
  /** The HTTP status, or 0 if no answer came. */
  readonly status: number;
  readonly code: string;
  readonly errors: readonly Fault[];
  /** With `cursor_expired`: the oldest cursor kept. */
  readonly oldest: string | undefined;

  constructor(problem: ProblemBody, options?: { cause?: unknown }) {
    super(problem.detail, options);
    this.status = problem.status;
    this.code = problem.code;
    this.errors = problem.errors ?? [];
    this.oldest = problem.oldest;
  }
}

export function unreachable(url: URL, reason: string, cause?: unknown): ThetawatchError {
  const detail = `No answer from thetawatch at ${url.host}: ${reason}`;
  return new ThetawatchError({ status: 0, code: "unreachable", detail }, { cause });
}

/** Whether the same request may succeed later. */
export function isTransient({ status }: ThetawatchError): boolean {
  return [0, 408, 429, 502, 503, 504].includes(status);
}
