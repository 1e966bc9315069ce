import { type Signal, signal } from "@preact/signals";

/** A text that outlasts a reload, where the browser allows storage. */
export function stored(area: "localStorage" | "sessionStorage", name: string, initial: string): Signal<string> {
  const key = `thetawatch.${name}`;
  const text = signal(unlessBlocked(() => window[area].getItem(key)) ?? initial);
  text.subscribe((value) => unlessBlocked(() => window[area].setItem(key, value)));
  return text;
}

function unlessBlocked<T>(use: () => T): T | undefined {
  try {
    return use();
  } catch {
    return undefined;
  }
}
