/** The types, fields, tables and words that fit at a place in a rule, for the form and for the JSON alike. */
import type { SeenType } from "thetawatch/client";
import { aggregateUsages, functionUsages, keywords, softKeywords } from "../../../../patterns/expression/names.ts";
import { spelled, wordsOf } from "../language/words.ts";
import { isExpression, type Path, tokensOf, unquoted } from "./tokens.ts";

/** What the server has. */
export interface KnownNames {
  readonly types: readonly SeenType[];
  readonly tables: readonly { readonly name: string; readonly fields: readonly string[] }[];
  readonly tags: readonly string[];
}

export interface Suggestion {
  readonly label: string;
  readonly detail: string;
  /** Put in the text in place of the label. */
  readonly apply?: string;
}

interface NamedStep {
  readonly name: string;
  /** As in `sequence,0` or `history,hour`. */
  readonly place: string;
  readonly types: readonly string[];
}

/** Read from the tokens, since a draft that is being typed is seldom JSON. */
function stepsIn(text: string): NamedStep[] {
  const tokens = tokensOf(text);
  const textsAt = (...start: Path): string[] =>
    tokens
      .filter(
        ({ role, path, from }) => role === "value" && text[from] === '"' && start.every((key, at) => key === path[at]),
      )
      .map(({ from, to }) => unquoted(text.slice(from, to)));
  const on = textsAt("on");
  const steps = tokens
    .filter(
      ({ role, path }) =>
        role === "value" && path.length === 2 && ["sequence", "all", "history"].includes(`${path[0]}`),
    )
    .map(({ path }) => {
      const types = textsAt(...path, "type");
      const name = path[0] === "history" ? String(path[1]) : (textsAt(...path, "as")[0] ?? "");
      return { name, place: String(path), types: types.length > 0 ? types : on };
    });
  return [
    ...steps.filter(({ name }) => name !== ""),
    ...(on.length > 0 ? [{ name: "event", place: "on", types: on }] : []),
  ];
}

export const typesIn = (text: string): string[] => [...new Set(stepsIn(text).flatMap(({ types }) => types))];

function fieldsOf(types: readonly string[], known: KnownNames, prefix = ""): Suggestion[] {
  const fields = known.types.filter(({ type }) => types.includes(type)).flatMap((seen) => seen.fields);
  const kinds = new Map(fields.map(({ name, kinds: seen }) => [name, seen.join(", ")]));
  return [...kinds].map(([name, detail]) => ({ label: prefix + spelled(name), detail }));
}

const languageWords: readonly Suggestion[] = [
  ...Object.entries({ ...aggregateUsages, ...functionUsages }).map(([label, detail]) => ({
    label,
    detail,
    apply: `${label}(`,
  })),
  ...[...keywords, ...softKeywords].map((label) => ({ label, detail: "keyword" })),
];

/**
 * For the value at `path` of the draft `text`, of which `typed` stands before the cursor. `word` is the end of `typed`
 * that a suggestion replaces. Undefined where the server's names play no part.
 */
export function suggestionsAt(
  text: string,
  path: Path,
  typed: string,
  known: KnownNames,
): { word: string; options: Suggestion[] } | undefined {
  const steps = stepsIn(text);
  const own =
    steps.find(({ place }) => place === String(path.slice(0, 2))) ?? steps.find(({ place }) => place === "on");
  const key = path.length > 2 ? path[2] : path[0];
  if (!isExpression(path)) {
    const word = /[^,]*$/.exec(typed)?.[0].trimStart() ?? "";
    if (key === "tags") return { word, options: known.tags.map((label) => ({ label, detail: "tag" })) };
    if (key === "on" || key === "type")
      return { word, options: known.types.map(({ type }) => ({ label: type, detail: "type" })) };
    if (key !== "by" && key !== "same") return undefined;
    return { word, options: fieldsOf(own?.types ?? typesIn(text), known) };
  }

  const last = wordsOf(`${typed}x`).at(-1);
  if (last?.kind === "text" || last?.kind === "number") return { word: "", options: [] };
  const word = last?.text.slice(0, -1) ?? "";
  const tables = known.tables.map(({ name }) => ({ label: `@${name}`, detail: "table" }));
  if (last?.kind === "table") return { word, options: tables };
  const table = /@([\w.-]+)\[[^\]]*\]\.\w*$/.exec(typed)?.[1];
  if (table !== undefined) {
    const fields = known.tables.find(({ name }) => name === table)?.fields ?? [];
    return { word, options: fields.map((field) => ({ label: spelled(field), detail: `field of @${table}` })) };
  }
  const step = steps.find(({ name }) => word.startsWith(`${name}.`));
  if (step !== undefined) return { word, options: fieldsOf(step.types, known, `${step.name}.`) };
  const names = steps.map(({ name, place }) => ({
    label: name,
    detail: place.startsWith("history") ? "history" : "step",
  }));
  return { word, options: [...fieldsOf(own?.types ?? [], known), ...names, ...tables, ...languageWords] };
}

/** The usual left sides of a threshold, for each history. */
export function measuresOf(text: string, known: KnownNames): string[] {
  return stepsIn(text)
    .filter(({ place }) => place.startsWith("history"))
    .flatMap(({ name, types }) => [
      `count(${name})`,
      ...fieldsOf(types, known, `${name}.`)
        .filter(({ label }) => !["type", "id", "ts"].some((field) => label === `${name}.${field}`))
        .flatMap(({ label, detail }) =>
          detail.includes("number")
            ? [`sum(${label})`, `avg(${label})`, `max(${label})`]
            : [`count(distinct ${label})`],
        ),
    ]);
}
