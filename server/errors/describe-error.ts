/** An error as a person at a terminal should see it. Loads nothing, so it knows our errors by their shape. */

/** These come from a mistake in the program, not in its input, so their stack is worth printing. */
const programFaults = [TypeError, RangeError, ReferenceError, SyntaxError];

function describeFault(fault: unknown, said: string): string[] {
  if (typeof fault !== "object" || fault === null || !("message" in fault)) return [];
  const message = String(fault.message);
  const path = "path" in fault ? String(fault.path) : "";
  if (said.includes(message) && said.includes(path)) return [];
  const column = "column" in fault && fault.column !== undefined ? `, column ${fault.column}` : "";
  return [`  ${path === "" ? "" : `${path}${column}: `}${message}`];
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (programFaults.some((kind) => error instanceof kind)) return error.stack ?? error.message;
  const faults: unknown[] = "errors" in error && Array.isArray(error.errors) ? error.errors : [];
  const text = [error.message, ...faults.flatMap((fault) => describeFault(fault, error.message))].join("\n");
  // A message can quote a user's file, whose control characters must not reach the terminal.
  return text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}
