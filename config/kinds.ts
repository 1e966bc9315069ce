/** The kinds of value that a setting can have. Each reads the text of a flag or a variable, and a file's own types. */
import { z } from "zod";
import { unknownName } from "./problems.ts";

export const scopes = ["publish", "subscribe", "tables", "investigate", "admin"] as const;
export type Scope = (typeof scopes)[number];

const sizeUnits = { b: 1, kb: 2 ** 10, mb: 2 ** 20, gb: 2 ** 30, tb: 2 ** 40 };
const timeUnits = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

function quantity(units: Record<string, number>, min: number, max: number, expected: string) {
  const factors = new Map(Object.entries(units));
  const error = `must be ${expected}`;
  const readPart = (part: string, _: number, parts: readonly string[]): number => {
    const [, digits, unit = ""] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(part) ?? [];
    if (unit === "") return parts.length === 1 ? Number(digits) : Number.NaN;
    return Math.round(Number(digits) * (factors.get(unit.replace("ib", "b")) ?? Number.NaN));
  };
  /** Parts add up, as in `1h30m`. */
  const read = (value: string | number): number =>
    String(value)
      .trim()
      .toLowerCase()
      .split(/(?<=[a-z]) ?(?=\d)/)
      .map(readPart)
      .reduce((sum, part) => sum + part);
  return z
    .union([z.string(), z.number()], error)
    .transform(read)
    .refine((amount) => Number.isInteger(amount) && amount >= min && amount <= max, error);
}

const choice = <const T extends readonly string[]>(values: T) => z.enum(values, `must be one of ${values.join(", ")}`);

const text = z.string("must be text").min(1, "must not be empty");

function splitCommas(value: unknown): unknown {
  return typeof value === "string" ? value.split(",").flatMap((item) => item.trim() || []) : value;
}

const list = <T extends z.ZodType>(item: T) => z.preprocess(splitCommas, z.array(item, "must be a list"));

function readJson(value: unknown): unknown {
  try {
    return typeof value === "string" ? JSON.parse(value) : value;
  } catch {
    return value;
  }
}

function record<T extends z.ZodRawShape>(shape: T) {
  const known = Object.keys(shape);
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === "unrecognized_keys"
        ? `has a wrong key: ${issue.keys.map((wrong) => unknownName(wrong, known)).join(" ")}`
        : `must be an object with the keys ${known.join(", ")}`,
  });
}

const records = <T extends z.ZodRawShape>(shape: T) =>
  z.preprocess(readJson, z.array(record(shape), "must be a list (in a variable, written as JSON)"));

function isWebUrl(value: string): boolean {
  return URL.canParse(value) && /^https?:$/.test(new URL(value).protocol);
}

const key = text.regex(/^[!-~]*$/, "must be printable ASCII without spaces");

const origin = text
  .refine(
    (value) => value === "*" || (isWebUrl(value) && new URL(value).pathname === "/" && !value.includes("*")),
    "must be an origin such as https://app.example.com, or *",
  )
  .transform((value) => (value === "*" ? value : new URL(value).origin));

const name = text.regex(/^[\w-]{1,100}$/, "must be up to 100 letters, digits, '_' and '-'");

const webhook = {
  pattern: text.max(128, "must be the name of a pattern, or *"),
  tag: text.optional(),
  name: name.default("default"),
  url: text
    .refine(isWebUrl, { error: "must be an http or https URL", abort: true })
    .refine((url) => !new URL(url).username && !new URL(url).password, "must not hold a password: use headers"),
  secret: text.regex(
    /^(whsec_)?([A-Za-z0-9+/]{4}){8,}([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/,
    'must be at least 24 bytes in base64, as from: echo "whsec_$(openssl rand -base64 32)"',
  ),
  headers: z
    .record(z.string().regex(/^[\w-]+$/), text.regex(/^[ -~]*$/, "must be printable ASCII"), "must name HTTP headers")
    .default({}),
  batch: quantity({}, 1, 10_000, "a whole number from 1 to 10000").default(100),
  timeout: quantity(timeUnits, 1, 600_000, "a duration from 1ms to 10m").default(15_000),
};

const yesOrNo = z.union([z.boolean(), z.stringbool()], "must be true or false");

/** A topic's name alone, or with how to read it. The server checks the event options. */
const source = z.preprocess(
  (value) => (typeof value === "string" ? { topic: value } : value),
  record({
    topic: text.regex(/^[\w.-]{1,249}$/, "must be the name of a topic"),
    from: choice(["earliest", "latest"]).optional(),
    spread: yesOrNo.optional(),
    type: text.optional(),
    typeField: text.optional(),
    time: text.optional(),
    id: text.optional(),
    timeUnit: text.optional(),
    timeZone: text.optional(),
    timeFormat: text.optional(),
  }),
);

export const kinds = {
  text,
  path: text,
  key,
  port: quantity({}, 0, 65_535, "a port, from 0 to 65535"),
  count: quantity({}, 1, Number.MAX_SAFE_INTEGER, "a whole number above 0"),
  size: quantity(sizeUnits, 1, Number.MAX_SAFE_INTEGER, "a size such as 512KB, 32MB or 2GB"),
  duration: quantity(timeUnits, 0, Number.MAX_SAFE_INTEGER, "a duration such as 500ms, 90s, 12h or 7d"),
  /** A duration that a timer can count. */
  delay: quantity(timeUnits, 1, 24 * timeUnits.d, "a duration from 1ms to 24d, such as 500ms, 90s or 5m"),
  switch: yesOrNo,
  depth: quantity({}, 1, 400, "a whole number from 1 to 400"),
  percent: quantity({}, 10, 90, "a whole number from 10 to 90"),
  name,
  mechanism: choice(["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"]),
  level: choice(["trace", "debug", "info", "warn", "error", "fatal", "silent"]),
  brokers: list(text.regex(/^[^\s/]+:\d{1,5}$/, "must be HOST:PORT")),
  sources: z.preprocess(
    (value) => (typeof value === "string" && value.startsWith("[") ? readJson(value) : value),
    list(source),
  ),
  origins: list(origin),
  hosts: list(text.toLowerCase().regex(/^([\w.-]+|\[[\da-f:]+\])$/, "must be a host name, without scheme or port")),
  keys: records({
    name: text.max(100, "must be at most 100 characters").optional(),
    key,
    scopes: list(choice(scopes)).refine((given) => given.length > 0, "must name a scope"),
  }),
  webhooks: records(webhook)
    .refine(
      (hooks) => new Set(hooks.map((hook) => `${hook.pattern} ${hook.name}`)).size === hooks.length,
      "must each have a name of their own where they share a pattern",
    )
    .refine(
      (hooks) => hooks.every(({ pattern, tag }) => tag === undefined || pattern === "*"),
      'may have a tag only with the pattern "*"',
    ),
};

export type Kind = keyof typeof kinds;
