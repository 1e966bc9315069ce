/** A change to a live rule is tried as a second rule, so that the live one goes on protecting. Its name tells whose. */

const suffix = "-shadow";

export const shadowCopyOf = (name: string): string => name + suffix;

export function originalOf(name: string): string | undefined {
  return name.endsWith(suffix) ? name.slice(0, -suffix.length) : undefined;
}
