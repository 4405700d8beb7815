import { createHash } from "node:crypto";
import { entryOf } from "../../../model/maps";

const MAX_DEPTH = 80;

const identities = new WeakMap<object, number>();
let lastIdentity = 0;

/**
 * Equal only for values that no code could tell apart: plain data with equal contents, or the very same objects.
 * So two contexts that hold one shared service are the same, and two that each hold a cache of their own are not.
 */
export function samenessOf(root: unknown): string {
  const hash = createHash("sha256");
  const seen = new Set<object>();

  function add(value: unknown, depth: number): void {
    if (typeof value === "symbol") hash.update(`#${++lastIdentity},`);
    else if (Object(value) !== value) hash.update(`${typeof value}${JSON.stringify(String(value))},`);
    else addObject(value as object, depth);
  }

  function addObject(object: object, depth: number): void {
    if (depth > MAX_DEPTH || seen.has(object) || !isPlainData(object)) {
      hash.update(`#${entryOf(identities, object, () => ++lastIdentity)},`);
      return;
    }
    seen.add(object);
    hash.update(Array.isArray(object) ? "[" : "{");
    for (const name of Object.getOwnPropertyNames(object)) {
      add(name, depth);
      add(Reflect.get(object, name), depth + 1);
    }
    hash.update("}");
  }

  add(root, 0);
  return hash.digest("base64");
}

function isPlainData(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  const isPlain = Array.isArray(object) || prototype === null || Object.getPrototypeOf(prototype) === null;
  return isPlain && Object.getOwnPropertySymbols(object).length === 0;
}
