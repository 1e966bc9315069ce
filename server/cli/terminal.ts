/** What the commands say to a person: on standard error, unless it is their result. */
import { SingleBar } from "cli-progress";

/** Users' text must neither move the cursor nor turn the line around. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (control) => {
    return `\\u${control.charCodeAt(0).toString(16).padStart(4, "0")}`;
  });
}

export function say(line: string): void {
  process.stderr.write(`${printable(line)}\n`);
}

/** A command's result, which goes to standard output. */
export function print(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(""));
}

export function warn(warnings: Iterable<string>): void {
  for (const warning of warnings) say(`Warning: ${warning}`);
}

export function counted(count: number, one: string, many = `${one}s`): string {
  return `${count.toLocaleString("en-US")} ${count === 1 ? one : many}`;
}

export function secondsSince(start: number): string {
  return `${((performance.now() - start) / 1000).toFixed(1)} s`;
}

/** One line that is redrawn on a terminal, and leaves nothing behind. */
export class Progress {
  private bar: SingleBar | undefined;

  constructor(private readonly shown: boolean) {}

  /** `total` is undefined where it cannot be known. */
  begin(label: string, total: number | undefined): void {
    this.end();
    if (!this.shown || !process.stderr.isTTY) return;
    const format = total === undefined ? `${label} {events}` : `${label} {bar} {percentage}%  {events}`;
    const characters = { barCompleteChar: "█", barIncompleteChar: "░" };
    this.bar = new SingleBar({ format, barsize: 24, clearOnComplete: true, linewrap: true, ...characters });
    this.bar.start(total ?? Number.MAX_SAFE_INTEGER, 0, { events: "" });
  }

  update(done: number, events: number): void {
    this.bar?.update(done, { events: counted(events, "event") });
  }

  end(): void {
    this.bar?.stop();
    this.bar = undefined;
  }
}
