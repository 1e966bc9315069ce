import { CompletionContext } from "@codemirror/autocomplete";
import { EditorState } from "@codemirror/state";
import { expect, test } from "vitest";
import { describeApi } from "../../../api/http/openapi.ts";
import { routes } from "../../../api/http/routes.ts";
import { completionsAt } from "./completion.ts";

const openapi = describeApi(routes);

/** `|` is the cursor. */
function offered(text) {
  const state = EditorState.create({ doc: text.replace("|", "") });
  return completionsAt(new CompletionContext(state, text.indexOf("|"), true), openapi)?.options.map(
    ({ label }) => label,
  );
}

test.each([
  ['{ "sequence": [{ "as": "a", "type": "t", "|" }] }', ["where", "pick", "count", "absent", "for"]],
  ['{ "sequence": [{ "count": { | } }] }', ["min", "max"]],
  ['{ "sequence": [{}, { "pick": "|', ["any", "next", "adjacent"]],
  ['{ "sequence": [{ "absent": | }] }', ["true", "false"]],
  ['{ "all": [{ "as": "one" }, { "as": "two" }], "where": "1 < t|" }', ["one", "two"]],
])("at %s it offers %j", (text, labels) => {
  expect(offered(text).sort()).toEqual(labels.sort());
});
