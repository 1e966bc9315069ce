/**
 * The CodeMirror editor of the open draft. There is one for the life of the page. It keeps a history of undo for each
 * draft, so that undo outlasts a change of view and never brings in the text of another draft.
 */
import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  insertBracket,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { json } from "@codemirror/lang-json";
import { bracketMatching, indentOnInput } from "@codemirror/language";
import { nextDiagnostic, setDiagnostics } from "@codemirror/lint";
import { EditorState, type Extension } from "@codemirror/state";
import { Decoration, drawSelection, EditorView, highlightActiveLine, keymap, lineNumbers } from "@codemirror/view";
import { changeDraft, draft } from "../drafts/drafts.ts";
import { client } from "../state/server.ts";
import type { CheckResult } from "./check.ts";
import { colours, spansOf } from "./colours.ts";
import { completionsAt } from "./completion.ts";
import { diagnosticsOf } from "./diagnostics.ts";
import { knownNames } from "./known-names.ts";

const underline = (colour: string): Record<string, string> => ({
  backgroundImage: "none",
  textDecoration: `underline wavy var(--${colour})`,
  textDecorationSkipInk: "none",
  textUnderlineOffset: "3px",
});

const theme = EditorView.theme({
  "&": { fontSize: "var(--code-size)" },
  "&.cm-focused": { outline: "none" },
  ".cm-scroller": { fontFamily: "var(--mono)", lineHeight: "1.65" },
  ".cm-content": { minHeight: "12rem", padding: "12px 0", color: "var(--muted)" },
  ...Object.fromEntries(Object.entries(colours).map(([kind, color]) => [`.word-${kind}`, { color }])),
  ".cm-completionDetail": { color: "var(--muted)", fontStyle: "normal", marginLeft: "1em" },
  ".cm-gutters": { background: "none", border: "none", color: "var(--muted)", paddingLeft: "8px" },
  ".cm-cursor": { borderLeftColor: "var(--text)" },
  ".cm-activeLine": { background: "none" },
  "&.cm-focused .cm-activeLine": { background: "var(--hover)" },
  ".cm-selectionBackground, &.cm-focused > .cm-scroller > .cm-selectionLayer .cm-selectionBackground": {
    background: "var(--selection)",
  },
  ".cm-tooltip": {
    background: "var(--surface)",
    border: "1px solid var(--edge)",
    borderRadius: "6px",
    boxShadow: "var(--shadow)",
    maxWidth: "min(28rem, 90vw)",
  },
  ".cm-tooltip.cm-tooltip-autocomplete > ul > li": { fontFamily: "var(--mono)", padding: "3px 10px" },
  ".cm-tooltip-autocomplete ul li[aria-selected]": { background: "var(--selection)", color: "inherit" },
  ".cm-tooltip.cm-completionInfo": { padding: "6px 10px" },
  // There is no room for it beside the list.
  "@media (width < 48rem)": { ".cm-completionInfo": { display: "none" } },
  ".cm-lintRange-error": underline("error"),
  ".cm-lintRange-warning": underline("warning"),
});

const highlighting = EditorView.decorations.compute(["doc"], ({ doc }) =>
  Decoration.set(
    spansOf(doc.toString()).map(({ kind, from, to }) => Decoration.mark({ class: `word-${kind}` }).range(from, to)),
  ),
);

/** Left to itself, Chromium keeps the replaced text's colour in a style attribute, which the security policy forbids. */
function typeOverSelection({ inputType, data }: InputEvent, view: EditorView): boolean {
  const { state } = view;
  if (inputType !== "insertText" || data === null || state.selection.main.empty) return false;
  const typed = { scrollIntoView: true, userEvent: "input.type" };
  view.dispatch(insertBracket(state, data) ?? state.update(state.replaceSelection(data), typed));
  return true;
}

export interface Code {
  readonly element: HTMLElement;
  /** Puts the cursor there. */
  reveal(position: number): void;
  /** Underlines its errors and warnings, unless the text has changed since. */
  mark(checked: CheckResult): void;
}

let code: Code | undefined;
let openapi: Record<string, unknown> | undefined;

export function codeEditor(): Code {
  code ??= create();
  return code;
}

const extensions: Extension = [
  [lineNumbers(), history(), drawSelection(), highlightActiveLine(), EditorView.lineWrapping],
  [json(), indentOnInput(), bracketMatching(), closeBrackets(), highlighting, theme],
  autocompletion({
    icons: false,
    override: [
      async (context) => {
        openapi ??= await client.value.openapi().catch(() => undefined);
        return completionsAt(context, openapi, knownNames.value);
      },
    ],
  }),
  keymap.of([...closeBracketsKeymap, ...defaultKeymap, ...historyKeymap]),
  keymap.of([
    { key: "Tab", run: acceptCompletion },
    { key: "F8", run: nextDiagnostic },
  ]),
  EditorView.domEventHandlers({ beforeinput: typeOverSelection }),
  EditorView.contentAttributes.of({ "aria-label": "Rule as JSON" }),
  EditorView.updateListener.of(({ docChanged, state }) => {
    if (docChanged && state.doc.toString() !== draft.peek().text) changeDraft({ text: state.doc.toString() });
  }),
];

function create(): Code {
  const element = document.createElement("div");
  // In a document CodeMirror adds a <style> element, which the content security policy forbids. In a shadow root it
  // uses a constructed style sheet.
  const root = element.attachShadow({ mode: "open" });
  const view = new EditorView({ root, parent: root });
  const states = new Map<string, EditorState>();
  let shown = "";

  draft.subscribe(({ id, text }) => {
    if (id !== shown) {
      states.set(shown, view.state);
      view.setState(states.get(id) ?? EditorState.create({ doc: text, extensions }));
      shown = id;
    }
    if (text !== view.state.doc.toString())
      view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: text } });
  });

  return {
    element,
    reveal(position) {
      view.dispatch({ selection: { anchor: Math.min(position, view.state.doc.length) }, scrollIntoView: true });
      view.focus();
    },
    mark(checked) {
      if (checked.text === view.state.doc.toString()) view.dispatch(setDiagnostics(view.state, diagnosticsOf(checked)));
    },
  };
}
