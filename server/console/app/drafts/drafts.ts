/**
 * The rules being written. Each tab has one open draft, which the editor and the backtest share.
 * Keeps every draft that has been changed, in this browser, until it is registered or discarded. So opening one never
 * costs another.
 */
import { batch, computed } from "@preact/signals";
import type { Example, Pattern } from "thetawatch/client";
import { prettyJson } from "../editor/pretty.ts";
import { isRecord } from "../format.ts";
import { keyFields, rules } from "../state/server.ts";
import { stored } from "../state/stored.ts";

export interface Draft {
  readonly id: string;
  readonly name: string;
  readonly text: string;
  /** Its name and text when it was opened. */
  readonly start: { readonly name: string; readonly text: string };
  /** The registered rule that it is a change of, as its writer last saw it. */
  readonly base?: { readonly name: string; readonly definition: Pattern };
  /** The example that it was made from. */
  readonly example?: string;
}

function draftOf(name: string, definition: Pattern): Draft {
  const start = { name, text: prettyJson(definition) };
  return { id: `${Date.now()}-${Math.random()}`, ...start, start };
}

function blankDraft(): Draft {
  const same = keyFields.peek()[0] ?? "card";
  const on = rules.peek().find((rule) => rule.keyFields.includes(same))?.types[0] ?? "payment";
  return draftOf("", { on, history: { hour: { same, for: "1h" } }, where: "count(hour) >= 5" });
}

/** Release 0.1 kept one draft, under these two names. */
function draftsOfOldConsole(): Draft[] {
  const [name, text] = [stored("localStorage", "draft.name", "").value, stored("localStorage", "draft.text", "").value];
  return text === "" ? [] : [{ id: "0.1", name, text, start: { name: "", text: "" } }];
}

const keptText = stored("localStorage", "drafts", JSON.stringify(draftsOfOldConsole()));
const openText = stored("sessionStorage", "draft", "[]");

function draftsIn(text: string): Draft[] {
  try {
    const drafts: Draft[] = JSON.parse(text);
    return drafts.filter((one) => typeof one.text === "string" && isRecord(one.start));
  } catch {
    return [];
  }
}

const changedDrafts = computed(() => draftsIn(keptText.value));
const fallback = computed(blankDraft);

export const draft = computed((): Draft => {
  const [open] = draftsIn(openText.value);
  if (open === undefined) return changedDrafts.value.at(-1) ?? fallback.value;
  return changedDrafts.value.find(({ id }) => id === open.id) ?? open;
});

/** The open one too, changed or not. */
export const allDrafts = computed(() =>
  changedDrafts.value.some(({ id }) => id === draft.value.id)
    ? changedDrafts.value
    : [...changedDrafts.value, draft.value],
);

export const isChanged = ({ name, text, start }: Draft): boolean => name !== start.name || text !== start.text;

export function openDraft(one: Draft): void {
  openText.value = JSON.stringify([one]);
}

export const openBlankDraft = (): void => openDraft(blankDraft());

export function openExample({ name, definition }: Example): void {
  openDraft({ ...draftOf(name, definition), example: name });
}

/** Goes on with the changes to that rule, if there are any. */
export function openRule(name: string, definition: Pattern): void {
  const begun = changedDrafts.value.find((one) => one.base?.name === name && one.name === name);
  openDraft(begun ?? { ...draftOf(name, definition), base: { name, definition } });
}

export function changeDraft(changes: Partial<Draft>): void {
  const next = { ...draft.value, ...changes };
  batch(() => {
    keptText.value = JSON.stringify(allDrafts.value.map((one) => (one.id === next.id ? next : one)).filter(isChanged));
    openDraft(next);
  });
}

export function discardDraft(): void {
  const others = changedDrafts.value.filter(({ id }) => id !== draft.value.id);
  batch(() => {
    keptText.value = JSON.stringify(others);
    openDraft(others.at(-1) ?? blankDraft());
  });
}

/** Throws a `SyntaxError`. Only the server knows whether the object is a valid rule. */
export function parseDraft(text: string): Readonly<Record<string, unknown>> {
  const value: unknown = JSON.parse(text);
  if (!isRecord(value)) throw new SyntaxError("A rule is a JSON object");
  return value;
}

export function parseDraftIfAble(text: string): Readonly<Record<string, unknown>> | undefined {
  try {
    return parseDraft(text);
  } catch {
    return undefined;
  }
}
