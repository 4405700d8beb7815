import "reflect-metadata";
import type { EntityRules, FieldRules, RelationRules } from "./rules";
import type { EntityClass, Related } from "./unit-of-work";

/** States the rules of an entity on its class. The `rules` option overrides them, key by key. */
export function EntityRule<T extends object>(
  rules: EntityRules<NoInfer<T>>,
): (target: EntityClass<T>) => void {
  return (target) => state(target, { level: "entity", rules });
}

/** States the rules of the relation that it decorates. A hook's `owner` and `item` take their types from it. */
export function RelationRule<Owner extends object, Name extends string>(
  rules: RelationRules<NoInfer<Owner>, NoInfer<Related<Owner, Name>>>,
): (prototype: Owner, property: Name) => void {
  return (prototype, property) => state(prototype.constructor, { level: "relation", property, rules });
}

/** States the rules of the column that it decorates. */
export function FieldRule(rules: FieldRules): (prototype: object, property: string) => void {
  return (prototype, property) => state(prototype.constructor, { level: "field", property, rules });
}

interface StatedRules {
  readonly level: "entity" | "relation" | "field";
  readonly property?: string;
  readonly rules: object;
}

// A registered symbol, because a loader of TypeScript files may evaluate this module a second time.
const STATED_RULES = Symbol.for("relata.rules");

/** What the decorators on this class say, leaving out those of its base classes. */
export function rulesStatedOn(target: object): readonly StatedRules[] {
  return (Reflect.getOwnMetadata(STATED_RULES, target) as StatedRules[] | undefined) ?? [];
}

function state(target: object, stated: StatedRules): void {
  Reflect.defineMetadata(STATED_RULES, [...rulesStatedOn(target), stated], target);
}
