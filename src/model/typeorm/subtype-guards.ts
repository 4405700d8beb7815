import type { AccessRule, FieldAccess } from "../../api/access";
import { rulesStatedOn } from "../../api/decorators";
import type { EntityClass } from "../../api/unit-of-work";
import { ConfigurationError } from "../../errors/errors";
import type { Note } from "../note";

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

/** `own` is the root class with its bases, which it may override. Gives a warning for each rivalry that may stand. */
export function checkRivalGuards(
  root: string,
  own: readonly EntityClass[],
  subtypes: readonly EntityClass[],
): Note[] {
  const warnings: Note[] = [];
  const stated = new Map<string, { target: EntityClass; value: Guards[keyof Guards] }>();
  for (const target of [...own, ...subtypes]) {
    for (const [property, guards] of guardsStatedOn(target)) {
      for (const option of GUARDS.filter((each) => guards[each] !== undefined)) {
        const [name, value] = [`${property} ${option}`, guards[option]];
        const earlier = stated.get(name);
        if (earlier && earlier.target !== target && !own.includes(target) && !isSame(earlier.value, value)) {
          const rivalry = `${earlier.target.name} and ${target.name} state different "${option}" rules for ${property}, which all subtypes of ${root} share.`;
          // Programs that differ in the other rules have always started, and must go on doing so.
          if (option === "writeOnly" || typeof value === "object") {
            throw new ConfigurationError(
              `${rivalry} State one. An access rule can filter on the discriminator.`,
            );
          }
          warnings.push({
            kind: "warning",
            subject: root,
            reason: `${rivalry} That of ${target.name} holds for all.`,
          });
        }
        stated.set(name, { target, value });
      }
    }
  }
  return warnings;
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
