import { isRecord } from "../format.ts";

const width = 104;

/** JSON as a person lays it out: whatever fits on its line stays there, so that a step reads as one line. */
export function prettyJson(value: unknown, indent = "", taken = 0): string {
  const flat = oneLine(value);
  const fits = indent !== "" && indent.length + taken + flat.length < width;
  const inner = `${indent}  `;
  if (Array.isArray(value) && (!fits || value.some(isRecord))) {
    return `[\n${value.map((item) => inner + prettyJson(item, inner)).join(",\n")}\n${indent}]`;
  }
  if (!isRecord(value) || fits) return flat;
  const members = Object.entries(value).map(([name, member]) => {
    const start = `${JSON.stringify(name)}: `;
    return inner + start + prettyJson(member, inner, start.length);
  });
  return `{\n${members.join(",\n")}\n${indent}}`;
}

function oneLine(value: unknown): string {
  if (Array.isArray(value)) return `[${value.map(oneLine).join(", ")}]`;
  if (!isRecord(value)) return JSON.stringify(value);
  const members = Object.entries(value).map(([name, member]) => `${JSON.stringify(name)}: ${oneLine(member)}`);
  return `{ ${members.join(", ")} }`;
}
