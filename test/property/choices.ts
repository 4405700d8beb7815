import fc from "fast-check";
import { ENTITIES, IDS, RELATIONS, LONG } from "./boards";

/** Picks among whatever exists when its turn comes, so that any sequence, shrunk or not, is a valid one. */
export const pick = fc.nat(59);
export const index = fc.nat(4);
export const title = fc.constantFrom("a", "b", LONG, `${LONG}er`);
export const id = fc.constantFrom(...IDS);
export const entity = fc.constantFrom(...ENTITIES);
export const role = fc.option(fc.constantFrom("guest", "editor", "admin", LONG), { nil: undefined, freq: 2 });
export const items = fc.array(fc.record({ id, role }), { maxLength: 4 });

export const ENDS = RELATIONS.flatMap((relation) =>
  (relation.manyToMany ? [false, true] : [false]).map((inverse) => ({ relation, inverse })),
);
export const edit = { end: fc.nat(ENDS.length - 1), pick, nested: fc.boolean() };
export const kind = <Kind extends string>(name: Kind) => fc.constant(name);

export const choose = <T>(choices: T[], pick: number): T | undefined => choices[pick % choices.length];

export const capitalized = (name: string) => name[0].toUpperCase() + name.slice(1);

/** One of `ENDS`, in the words of the schema. */
export function endAt(n: number) {
  const { relation, inverse } = ENDS[n];
  return inverse
    ? { relation, inverse, owner: relation.item, name: relation.inverse, target: relation.owner }
    : { relation, inverse, owner: relation.owner, name: relation.name, target: relation.item };
}

export const distinct = <T extends { id: number }>(items: T[]) => [
  ...new Map(items.map((item) => [item.id, item])).values(),
];
