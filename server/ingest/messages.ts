/** The wording that all refusals and warnings about input share. */
import { Problem } from "../errors/problem.ts";

/** An option as both a request and the command spell it: `timeUnit (--time-unit)`. */
export function option(name: string): string {
  return `the option ${name} (${flagOf(name)})`;
}

export function flagOf(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

/** A user's value, short and with its control characters escaped. */
export function show(value: unknown): string {
  const text = JSON.stringify(typeof value === "string" ? value.slice(0, 80) : value) ?? "nothing";
  return text.length > 72 ? `${text.slice(0, 70)}…` : text;
}

/** `place` is `line N`, a JSON pointer, or empty for the input as a whole. */
export function located(place: string, message: string): string {
  return place === "" ? message : `${place}: ${message}`;
}

export function refusal(code: string, place: string, message: string, status = 400): Problem {
  return new Problem(status, code, located(place, message), [{ path: place, message }]);
}

export function eventTooLarge(place: string, maxEventBytes: number, hint = ""): Problem {
  const message = `This event is longer than maxEventBytes (${maxEventBytes}), or a quote or bracket in it is not closed.${hint}`;
  return refusal("event_too_large", place, message, 413);
}

const mostWarnings = 20;

/** Keeps the first warning on each topic, so that a million like rows give one line. */
export class Warnings {
  private topics: Map<string, { text: string; count: number }> | undefined;

  add(topic: string, describe: () => string): void {
    this.topics ??= new Map();
    const known = this.topics.get(topic);
    if (known) known.count++;
    else if (this.topics.size < mostWarnings) this.topics.set(topic, { text: describe(), count: 1 });
  }

  list(): string[] {
    if (!this.topics) return [];
    return [...this.topics.values()].map(({ text, count }) =>
      count > 1 ? `${text} (${count - 1} more like it)` : text,
    );
  }
}
