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
    case "item":
    case "part":
      return "any";
    case "call":
      return functions[node.name].gives;
    case "quantifier":
      return "truth";
    case "table read":
      return node.asks === "row" ? "any" : "truth";
    case "aggregate":
      return ["list", "first", "last"].includes(node.name) ? "any" : "number";
    case "operation":
      if (["case", "case of", "index"].includes(node.operator)) return "any";
      return node.operator === "negate" || isArithmetic(node.operator) ? "number" : "truth";
  }
}
