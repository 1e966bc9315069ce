import { CompletionContext } from "@codemirror/autocomplete";
import { EditorState } from "@codemirror/state";
import { expect, test } from "vitest";
import { describeApi } from "../../../api/http/openapi.ts";
import { routes } from "../../../api/http/routes.ts";
import { completionsAt } from "./completion.ts";

const openapi = describeApi(routes);

const field = (name, kind = "text") => ({ name, kinds: [kind] });
const known = {
  types: [
    { type: "payment", fields: [field("amount", "number"), field("card"), field("post code")] },
    { type: "login", fields: [field("ip")] },
  ],
  tables: [{ name: "limits", fields: ["daily"] }],
  tags: ["cards"],
};

/** `|` is the cursor. */
function offered(text) {
  const state = EditorState.create({ doc: text.replace("|", "") });
  return completionsAt(new CompletionContext(state, text.indexOf("|"), true), openapi, known)?.options.map(
    ({ label }) => label,
  );
}

test.each([
  ['{ "sequence": [{ "as": "a", "type": "t", "|" }] }', ["where", "pick", "count", "absent", "for", "by"]],
  ['{ "sequence": [{ "count": { | } }] }', ["min", "max"]],
  ['{ "sequence": [{}, { "pick": "|', ["any", "next", "adjacent"]],
  ['{ "sequence": [{ "absent": | }] }', ["true", "false"]],
  ['{ "history": { "h": { "for": "1h", | } } }', ["type", "same", "where", "before", "last"]],
  ['{ "on": "p|" }', ["payment", "login"]],
  ['{ "on": "payment", "history": { "h": { "type": "login", "same": ["|"] } } }', ["ip"]],
  ['{ "on": "payment", "history": { "h": {} }, "where": "sum(h.|', ["h.amount", "h.card", "h.`post code`"]],
  ['{ "on": "login", "history": { "h": { "type": "payment", "where": "card = event.|', ["event.ip"]],
  ['{ "on": "login", "where": "ip in @|" }', ["@limits"]],
  ['{ "on": "login", "score": "@limits[ip].|" }', ["daily"]],
  [`{ "on": "login", "where": "ip = 'i|" }`, []],
])("at %s it offers %j", (text, labels) => {
  expect(offered(text).sort()).toEqual(labels.sort());
});

test("an expression is offered the steps, the fields in reach, and the whole language", () => {
  const labels = offered(
    '{ "all": [{ "as": "one", "type": "login", "where": "1 < t|" }, { "as": "two", "type": "payment" }] }',
  );
  expect(labels).toEqual(
    expect.arrayContaining(["one", "two", "ip", "@limits", "stddev", "in_network", "ilike", "case"]),
  );
  expect(labels).not.toContain("amount");
});
