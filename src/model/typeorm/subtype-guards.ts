import type { AccessRule, FieldAccess } from "../../api/access";
import { rulesStatedOn } from "../../api/decorators";
import type { EntityClass } from "../../api/unit-of-work";
import { ConfigurationError } from "../../errors/errors";

// Subtypes share their table's columns, so a field has one set of rules for all of them. If one subtype's decorator
// could override the root's, or a sibling's, it would open that field in their rows too.

/** The rules of a field or a relation that keep it from callers. */
interface Guards {
  readonly access?: FieldAccess | AccessRule;
  readonly hidden?: boolean;
  readonly readOnly?: boolean;
  readonly writeOnly?: boolean;
}

const GUARDS = ["access", "hidden", "readOnly", "writeOnly"] as const;

/** `own` is the root class with its bases, which it may override. */
export function refuseRivalGuards(
  root: string,
  own: readonly EntityClass[],
  subtypes: readonly EntityClass[],
): void {
  const stated = new Map<string, { target: EntityClass; value: Guards[keyof Guards] }>();
  for (const target of [...own, ...subtypes]) {
    for (const [property, guards] of guardsStatedOn(target)) {
      for (const option of GUARDS.filter((each) => guards[each] !== undefined)) {
        const [name, value] = [`${property} ${option}`, guards[option]];
        const earlier = stated.get(name);
        if (earlier && earlier.target !== target && !own.includes(target) && !isSame(earlier.value, value)) {
          throw new ConfigurationError(
            `${earlier.target.name} and ${target.name} state different "${option}" rules for ${property}, which ` +
              `all subtypes of ${root} share. State one. An access rule can filter on the discriminator.`,
          );
        }
        stated.set(name, { target, value });
      }
    }
  }
}

function guardsStatedOn(target: EntityClass): [string, Guards][] {
  return rulesStatedOn(target).flatMap(({ property, rules }): [string, Guards][] => {
    if (property !== undefined) return [[property, rules]];
    const { fields = {}, relations = {} } = rules as Partial<Record<string, Record<string, Guards>>>;
    return [...Object.entries(fields), ...Object.entries(relations)];
  });
}

function isSame(a: Guards[keyof Guards], b: Guards[keyof Guards]): boolean {
  return typeof a === "object" && typeof b === "object" ? a.read === b.read && a.write === b.write : a === b;
}
