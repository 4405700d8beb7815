import { Kind, type ValueNode } from "graphql";
import { ExactNumber } from "../../sql/values/exact-json";
import { inputTooDeep, itemAllowance, type Limits, tooManyItems } from "../limits";

/*
 * Both functions check a value's nesting and give its size: never more than the bytes that it took in the
 * request. An object is a level; a list is one only directly inside another list.
 */

export interface Input {
  /** For messages: `Variable "$items"`. */
  readonly subject: string;
  readonly limits: Limits;
}

export function literalSize(
  input: Input,
  node: ValueNode,
  onVariable: (name: string) => void,
  depth = 0,
): number {
  if (node.kind === Kind.VARIABLE) onVariable(node.name.value);
  if (node.kind === Kind.STRING) return node.value.length + 1;
  let size = 1;
  if (node.kind === Kind.OBJECT) {
    checkDepth(input, depth + 1);
    for (const { name, value } of node.fields) {
      size += name.value.length + literalSize(input, value, onVariable, depth + 1);
    }
  } else if (node.kind === Kind.LIST) {
    checkDepth(input, depth);
    checkLength(input, node.values.length);
    for (const item of node.values) {
      size += literalSize(input, item, onVariable, item.kind === Kind.LIST ? depth + 1 : depth);
    }
  }
  return size;
}

export function valueSize(input: Input, value: unknown, depth = 0): number {
  if (typeof value === "string") return value.length + 1;
  let size = 1;
  if (Array.isArray(value)) {
    checkDepth(input, depth);
    checkLength(input, value.length);
    for (const item of value) size += valueSize(input, item, Array.isArray(item) ? depth + 1 : depth);
  } else if (isRecord(value)) {
    checkDepth(input, depth + 1);
    for (const key in value) size += key.length + valueSize(input, value[key], depth + 1);
  }
  return size;
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber)
  );
}

function checkDepth({ subject, limits }: Input, depth: number): void {
  if (depth > limits.inputDepth) throw inputTooDeep(subject, limits);
}

/** The unit of work counts items exactly. This spares the work of coercing a list that is longer than any needs to be. */
function checkLength({ subject, limits }: Input, length: number): void {
  if (length > itemAllowance(limits)) throw tooManyItems(subject, limits);
}
