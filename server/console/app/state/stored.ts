import { type Signal, signal } from "@preact/signals";

/** A text that outlasts a reload, where the browser allows storage. In `localStorage`, all tabs share it. */
export function stored(area: "localStorage" | "sessionStorage", name: string, initial: string): Signal<string> {
  const key = `thetawatch.${name}`;
  const read = (): string => unlessBlocked(() => window[area].getItem(key)) ?? initial;
  const text = signal(read());
  text.subscribe((value) => value !== read() && unlessBlocked(() => window[area].setItem(key, value)));
  addEventListener("storage", (event) => {
    if (event.key === key) text.value = read();
  });
  return text;
}

function unlessBlocked<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}
