import { distance } from "fastest-levenshtein";
import { quote } from "./errors.ts";

const letters = (word: string): string => [...word].sort().join("");

/** The known word that `word` is most likely a slip for, if any is close. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  const typed = word.toLowerCase();
  let best: string | undefined;
  // One slip for each three letters, but a single letter is no slip for every other.
  let least = Math.min(Math.max(1, Math.floor(typed.length / 3)) + 1, typed.length);
  for (const candidate of known) {
    const meant = candidate.toLowerCase();
    if (Math.abs(meant.length - typed.length) >= least) continue;
    const edits = distance(typed, meant);
    // Two letters swapped are one slip.
    const slips = edits === 2 && letters(typed) === letters(meant) ? 1 : edits;
    if (slips < least) [best, least] = [candidate, slips];
  }
  return best;
}

/** A sentence to append to a message, or nothing. `synonyms` maps what other languages say to what we say. */
export function didYouMean(word: string, known: Iterable<string>, synonyms?: ReadonlyMap<string, string>): string {
  const meant = synonyms?.get(word.toLowerCase()) ?? nearest(word, known);
  return meant === undefined ? "" : ` Did you mean ${quote(meant)}?`;
}
