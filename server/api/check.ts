/** Checks of what a client asks for, shared by routes and messages. */
import { z } from "zod";
import { unknownName } from "../../config/problems.ts";
import { type Fault, Problem } from "../errors/problem.ts";

const mostFaults = 20;

export const patternName = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w.-]{0,127}$/,
    "A pattern's name is 1 to 128 letters, digits, '_', '.' and '-', and starts with a letter or a digit",
  );

export const tableName = z
  .string()
  .regex(
    /^\w[\w.-]{0,127}$/,
    "A table's name is 1 to 128 letters, digits, '_', '.' and '-', and does not start with '.' or '-'",
  );

/** In a URL, these two count an empty parameter as left out, since that is what a form sends. */
export const wholeNumber = z
  .string()
  .regex(/^\d{0,15}$/, "Expected a whole number")
  .transform((digits) => (digits === "" ? undefined : Number(digits)))
  .optional();

export const optionalText = z
  .string()
  .transform((text) => text || undefined)
  .optional();

/** True or false as a URL spells it. A parameter with no value is true. */
export const urlSwitch = z.enum(["true", "false", "1", "0", ""]).transform((text) => text !== "false" && text !== "0");

export const returnOption = z
  .enum(["deltas", "scores"], 'Expected "deltas" or "scores"')
  .optional()
  .describe("Also return the deltas that these events cause, or the score of each event.");

const brief = (name: string): string => name.slice(0, 100);

const pointer = (path: readonly PropertyKey[]): string =>
  path.map((part) => `/${brief(String(part)).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");

function faultsOf(issue: z.core.$ZodIssue, known: readonly string[]): Fault[] {
  if (issue.code !== "unrecognized_keys") return [{ path: pointer(issue.path), message: issue.message }];
  return issue.keys
    .slice(0, mostFaults)
    .map((key) => ({ path: pointer([...issue.path, key]), message: unknownName(brief(key), known) }));
}

function plainly(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== "invalid_type") return undefined;
  if (issue.input === undefined) return "This is required";
  return Array.isArray(issue.input) && issue.expected === "string" ? "Expected one value, not several" : undefined;
}

const wording = { error: plainly };

/** Throws 400 with every fault. `what` is "query", "body" or the like. */
export function checked<Schema extends z.ZodObject>(schema: Schema, value: unknown, what: string): z.output<Schema> {
  const result = schema.safeParse(value, wording);
  if (result.success) return result.data;
  const faults = result.error.issues
    .slice(0, mostFaults)
    .flatMap((issue) => faultsOf(issue, Object.keys(schema.shape)));
  const [first] = faults;
  const detail = `The ${what} is not valid${first?.path ? ` at ${first.path}` : ""}: ${first?.message}`;
  throw new Problem(400, "invalid_request", detail, faults);
}
