import { computed, effect, signal } from "@preact/signals";
import { stored } from "./stored.ts";

const query = matchMedia("(prefers-color-scheme: dark)");
const systemIsDark = signal(query.matches);
query.addEventListener("change", () => {
  systemIsDark.value = query.matches;
});

/** `light`, `dark`, or empty to follow the system. */
const chosen = stored("localStorage", "theme", "");
effect(() => {
  document.documentElement.style.colorScheme = chosen.value;
});

export const isDark = computed(() => (chosen.value === "" ? systemIsDark.value : chosen.value === "dark"));

/** Switching back to the system's theme follows the system again. */
export function switchTheme(): void {
  const other = isDark.value ? "light" : "dark";
  chosen.value = isDark.value === systemIsDark.value ? other : "";
}
