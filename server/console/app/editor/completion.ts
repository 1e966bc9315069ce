/** Completion of keys and values from the server's JSON Schema of patterns, and of names inside texts. */
import { type Completion, type CompletionContext, type CompletionResult, snippet } from "@codemirror/autocomplete";
import { isRecord } from "../format.ts";
import { type KnownNames, suggestionsAt } from "./suggestions.ts";
import { isExpression, type Path, type Token, tokensOf } from "./tokens.ts";

type Schema = Readonly<Record<string, unknown>>;

/** What follows a new key, by the type of its value. `#{}` is where the cursor goes. */
const emptyValues: Readonly<Record<string, string>> = { string: '"#{}"', array: "[#{}]", object: "{ #{} }" };

export function completionsAt(
  { state, pos, explicit }: CompletionContext,
  openapi: Schema | undefined,
  known: KnownNames,
): CompletionResult | null {
  const text = state.doc.toString();
  // One more letter makes the cursor part of a token, even where nothing is typed yet.
  const token = tokensOf(`${text.slice(0, pos)}x`).at(-1);
  if (token === undefined || openapi === undefined || (token.from === pos && !explicit)) return null;
  const typed = text.slice(token.from, pos);
  const inString = typed.startsWith('"');
  const names = token.role === "value" && inString && suggestionsAt(text, token.path, typed.slice(1), known);
  if (names) {
    const asked = explicit || names.word !== "" || typed.endsWith(".") || !isExpression(token.path);
    return asked ? { from: pos - names.word.length, options: names.options } : null;
  }

  const rest = (inString ? /^[\w$]*"/ : /^[\w$]*/).exec(text.slice(pos))?.[0] ?? "";
  const to = pos + rest.length;
  const offers = token.role === "key" ? keys(openapi, token, text, to) : values(schemasAt(openapi, token.path));
  return {
    from: token.from + (inString ? 1 : 0),
    options: offers.map(({ template, ...completion }) => ({
      ...completion,
      // The quotes on both sides are replaced too, whichever of them were typed.
      apply: (view, picked, _, end) => snippet(template)(view, picked, token.from, end + rest.length),
    })),
  };
}

type Offer = Completion & { readonly template: string };

function keys(openapi: Schema, token: Token, text: string, end: number): Offer[] {
  const parent = token.path.slice(0, -1);
  const present = tokensOf(text)
    .filter(({ role, from, path }) => role === "key" && from !== token.from && `${path.slice(0, -1)}` === `${parent}`)
    .map(({ path }) => path.at(-1));
  const hasValue = /^\s*:/.test(text.slice(end));
  return schemasAt(openapi, parent)
    .flatMap(({ properties }) => (isRecord(properties) ? Object.keys(properties) : []))
    .filter((name) => !present.includes(name) && name !== "$schema")
    .map((name) => {
      const schemas = schemasAt(openapi, [...parent, name]);
      const value = Object.entries(emptyValues).find(([type]) => schemas.some((schema) => schema.type === type));
      const description = schemas.map((schema) => schema.description).find((text) => typeof text === "string");
      return { label: name, info: description, template: hasValue ? `"${name}"` : `"${name}": ${value?.[1] ?? "#{}"}` };
    });
}

function values(schemas: readonly Schema[]): Offer[] {
  return schemas
    .flatMap((schema): unknown[] =>
      schema.type === "boolean" ? [true, false] : [schema.enum ?? schema.examples ?? []].flat(),
    )
    .map((value) => ({ label: String(value), template: JSON.stringify(value) }));
}

/** Every schema that may describe the value at a path of a pattern. */
function schemasAt(openapi: Schema, path: Path): Schema[] {
  const alternatives = (schema: unknown): Schema[] => {
    if (!isRecord(schema)) return [];
    const referred = typeof schema.$ref === "string" ? schema.$ref.split("/").slice(1).reduce(member, openapi) : [];
    return [schema, ...[referred, schema.anyOf, schema.oneOf, schema.allOf].flat().flatMap(alternatives)];
  };
  let schemas = alternatives({ $ref: "#/components/schemas/Pattern" });
  for (const part of path) {
    schemas = schemas.flatMap(({ items, properties, additionalProperties }) =>
      alternatives(typeof part === "number" ? items : (member(properties, part) ?? additionalProperties)),
    );
  }
  return schemas;
}

function member(object: unknown, name: string): unknown {
  return isRecord(object) ? object[name] : undefined;
}
