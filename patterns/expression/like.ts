/**
 * SQL's `like`, as an automaton whose states are bits: bit n is set while the text so far can end just after the
 * pattern's nth character. One pass over the text, with no backtracking, at one word for each 32 pattern characters.
 */

export const longestLikePattern = 1000;

/** A character that stands for itself, as its code point, or a wildcard. */
type LikePart = number | "%" | "_";

/** Null if the pattern ends in its escape character. */
export function likeParts(pattern: string, escapeMark: string | undefined, caseless = false): LikePart[] | null {
  const parts: LikePart[] = [];
  let escaped = false;
  for (const character of pattern) {
    if (!escaped && (character === "%" || character === "_") && character !== escapeMark) parts.push(character);
    else if (escaped || character !== escapeMark) {
      for (const one of caseless ? folded(character) : character) parts.push(one.codePointAt(0) ?? 0);
    }
    escaped = !escaped && character === escapeMark;
  }
  return escaped ? null : parts;
}

/** Lower case, with the one letter whose lower case depends on its place in a word made the same everywhere. */
function folded(text: string): string {
  return text.toLowerCase().replaceAll("ς", "σ");
}

function likeMatcher(characters: readonly LikePart[]): (text: string) => boolean {
  const last = characters.filter((character) => character !== "%").length;
  const words = (last >> 5) + 1;
  const mark = (bits: Int32Array, state: number): void => {
    bits[state >> 5] = (bits[state >> 5] ?? 0) | (1 << state);
  };
  const has = (bits: Int32Array, state: number): boolean => ((bits[state >> 5] ?? 0) & (1 << state)) !== 0;

  const loops = new Int32Array(words);
  const enteredByAny = new Int32Array(words);
  const enteredBy = new Map<number, Int32Array>();
  let state = 0;
  for (const character of characters) {
    if (character === "%") mark(loops, state);
    else if (character === "_") mark(enteredByAny, ++state);
    else {
      const bits = enteredBy.get(character) ?? new Int32Array(words);
      enteredBy.set(character, bits);
      mark(bits, ++state);
    }
  }

  const openEnded = has(loops, last);
  const active = new Int32Array(words);
  return (text) => {
    for (let word = 0; word < words; word++) active[word] = word === 0 ? 1 : 0;
    for (let at = 0; at < text.length && !(openEnded && has(active, last)); ) {
      const code = text.codePointAt(at) ?? 0;
      at += code > 0xffff ? 2 : 1;
      const entered = enteredBy.get(code) ?? enteredByAny;
      let carry = 0;
      let alive = 0;
      for (let word = 0; word < words; word++) {
        const before = active[word] ?? 0;
        const moved = ((before << 1) | carry) & ((entered[word] ?? 0) | (enteredByAny[word] ?? 0));
        const after = moved | (before & (loops[word] ?? 0));
        active[word] = after;
        carry = before >>> 31;
        alive |= after;
      }
      if (alive === 0) return false;
    }
    return has(active, last);
  };
}

/** `like` for one place in an expression. Keeps the automaton of the last pattern, which is nearly always the next. */
export function likeOperator(
  caseless: boolean,
  escapeMark: string | undefined,
): (text: string | null, pattern: string | null) => boolean | null {
  let known: string | undefined;
  let matches: ((text: string) => boolean) | null = null;
  return (text, pattern) => {
    if (text === null || pattern === null || pattern.length > longestLikePattern) return null;
    if (pattern !== known) {
      const parts = likeParts(pattern, escapeMark, caseless);
      [known, matches] = [pattern, parts && likeMatcher(parts)];
    }
    return matches?.(caseless ? folded(text) : text) ?? null;
  };
}
