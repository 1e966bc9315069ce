import { functions } from "./functions.ts";
import { type Expression, isArithmetic, isTime } from "./tree.ts";

/** What is known of a value before any event is seen. Each kind includes null. */
export type Kind = "number" | "truth" | "any";

export function kindOf(node: Expression): Kind {
  switch (node.kind) {
    case "literal":
      return typeof node.value === "number" ? "number" : typeof node.value === "boolean" ? "truth" : "any";
    case "field":
      return isTime(node) ? "number" : "any";
    case "call":
      return functions[node.name].gives === "number" ? "number" : "any";
    case "aggregate":
      return node.name === "list" ? "any" : "number";
    case "operation":
      return node.operator === "negate" || isArithmetic(node.operator) ? "number" : "truth";
  }
}
