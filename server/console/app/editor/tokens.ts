/**
 * Where each key and value of a JSON text is. The editor's own parser skips over what is half typed, which is just
 * where completion needs to know the path.
 */

export type Path = readonly (string | number)[];

export interface Token {
  readonly role: "key" | "value";
  /** Of the value, or of the value that the key names. */
  readonly path: Path;
  /** Of an object or an array, only the opening bracket. */
  readonly from: number;
  readonly to: number;
}

const token = /"(?:[^"\\\n]|\\.)*"?|[{}[\],:]|[^\s{}[\],:"]+/g;

export function tokensOf(text: string): Token[] {
  const tokens: Token[] = [];
  const path: (string | number)[] = [];
  let afterColon = false;
  for (const { 0: word, index: from } of text.matchAll(token)) {
    const last = path.at(-1);
    if (word === "}" || word === "]") path.pop();
    else if (word === ",") {
      if (typeof last === "number") path[path.length - 1] = last + 1;
    } else if (word !== ":") {
      const role = typeof last === "string" && !afterColon ? "key" : "value";
      if (role === "key") path[path.length - 1] = unquoted(word);
      tokens.push({ role, path: [...path], from, to: from + word.length });
      if (word === "{" || word === "[") path.push(word === "{" ? "" : 0);
    }
    afterColon = word === ":";
  }
  return tokens;
}

export function unquoted(word: string): string {
  try {
    return String(JSON.parse(word));
  } catch {
    return word.replaceAll('"', "");
  }
}

export function pointerOf(path: Path): string {
  return path.map((part) => `/${String(part).replaceAll("~", "~0").replaceAll("/", "~1")}`).join("");
}

export function isExpression(path: Path): boolean {
  return ["where", "select", "score", "suppressBy"].includes(String(path[0])) || path[2] === "where";
}

/** Where in the text each character of a string is, and then its end. JSON spells some characters with several. */
export function positionsIn(text: string, string: Token): number[] {
  const characters = [...text.slice(string.from + 1, string.to).matchAll(/\\u....|\\.|[^\\]/g)];
  return [...characters.map(({ index }) => string.from + 1 + index), string.to];
}
