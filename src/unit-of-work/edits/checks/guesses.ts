import { hasReleased } from "../../../loading/row";
import { columnsShownByLink, columnsShownByRelation, isGuarded } from "../../../model/field-access";
import { groupBy } from "../../../model/maps";
import type { CollectionRelation } from "../../../model/model";
import { fieldDemand } from "../../access/demands";
import type { Work } from "../../work";
import type { Plan } from "../plan";
import { keysThrough, type Step } from "../step";

// Setting what is there already changes nothing. For a caller who cannot read it, that would confirm a guess: it
// would need no right, stamp no row and make no revision. So what they cannot see is written as if it differed.

/** Marks the steps that name a value or a link which the caller cannot read. */
export async function noteGuesses({ permissions }: Work, { steps, edit }: Plan): Promise<void> {
  const asked = [...steps.values()].filter(({ named, cascade, deletes }) => named && !cascade && !deletes);
  const demands = asked.flatMap(({ row, named = [], setByServer }) =>
    named
      .filter((column) => isGuarded(column) && !column.managed && !setByServer?.includes(column))
      .map((column) => fieldDemand(row, column, "read")),
  );
  const unreadable = groupBy(await permissions.unmet(demands), ({ row }) => row);
  for (const step of asked) {
    step.guessed = unreadable.get(step.row)?.flatMap(({ column }) => column ?? []);
    if (!edit.isRevert) guessParents(step);
  }
}

/** The row that carries a hidden link is listed as a member. */
export function guessLink(step: Step, relation: CollectionRelation): void {
  step.guessesLink = true;
  step.touch(relation.foreignKey);
  if (relation.kind === "children") for (const column of columnsShownByRelation(relation)) step.name(column);
}

/** The parent that it has is looked up as another would be, since the caller may be unable to read that too. */
function guessParents(step: Step): void {
  for (const column of step.guessed ?? []) {
    for (const key of keysThrough(column)) {
      if (step.relinks(key) || hasReleased(step, key) || !columnsShownByLink(key).includes(column)) continue;
      step.guessesLink = true;
      step.lookUp(key);
    }
  }
}
