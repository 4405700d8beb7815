import type { Row } from "../../loading/row";
import { groupBy, PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import { ruleCondition } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import { type Admission, UnadmittedTables } from "../../sql/filters/unadmitted-tables";
import type { Visibility } from "../../sql/filters/visibility";
import { Parameters } from "../../sql/text";
import { type Demand, refusalOf } from "./demands";
import type { LastFlush } from "./last-flush";
import type { Verdicts } from "./verdicts";

// Rows of different entities can vouch for each other: see unadmitted-tables.ts. So the rows of a flush are admitted
// in rounds, and a stored row's collection shows only those of earlier rounds. Within a round rows may lean on each
// other in every other way, as a new organisation and its first seat must.

/** The demands must all be met as things have ended up. */
export async function refuseCircles(
  demands: readonly Demand[],
  verdicts: Verdicts,
  flush: LastFlush,
  visibility: Visibility,
): Promise<void> {
  let open = demands.filter(({ rule }) => rule && verdicts.of(rule) !== true);
  while (new Set(open.map(({ row }) => row.entity)).size > 1) {
    const unadmitted = new Set(open.map(({ row }) => row));
    const failed = new Set<Row>();
    // Whatever leans on a row that fails has to wait with it.
    for (let unmet = open; unmet.length > 0;) {
      const admission = { write: flush, unadmitted: flush.only(unadmitted), failed: flush.only(failed) };
      const candidates = open.filter(({ row }) => !failed.has(row));
      unmet = await unmetAmong(candidates, verdicts, admission, visibility);
      for (const { row } of unmet) failed.add(row);
      if (failed.size === unadmitted.size) throw refusalOf(unmet[0]);
    }
    open = open.filter(({ row }) => failed.has(row));
  }
}

async function unmetAmong(
  demands: readonly Demand[],
  verdicts: Verdicts,
  admission: Admission,
  visibility: Visibility,
): Promise<Demand[]> {
  // A released row is judged as if it had stayed.
  const groups = [...groupBy(demands, ({ row }) => (row.released ? EVERYTHING : visibility))];
  const unmet = groups.map(async ([links, group]) => {
    const affected = group.filter(memoizedByRule((demand) => isAffected(demand, verdicts, admission)));
    const admitted = await verdicts.admit(affected, (entity, verdict, alias, parameters) =>
      ruleCondition(entity, verdict, alias, parameters, {
        readable: () => true,
        released: (key) => links.released(key),
        earlier: new UnadmittedTables(entity, admission, parameters),
      }),
    );
    return affected.filter((_, n) => !admitted[n]);
  });
  return (await Promise.all(unmet)).flat();
}

/** Most rules follow no table with such rows, and need not be judged again. */
function isAffected({ rule, row: { entity } }: Demand, verdicts: Verdicts, admission: Admission): boolean {
  const parameters = new Parameters();
  const earlier = new UnadmittedTables(entity, admission, parameters);
  if (rule) ruleCondition(entity, verdicts.of(rule), "t", parameters, { ...EVERYTHING, earlier });
  return earlier.differ;
}

function memoizedByRule(test: (demand: Demand) => boolean): (demand: Demand) => boolean {
  const answers = new PairMap<Demand["rule"], Entity, boolean>();
  return (demand) => answers.entry(demand.rule, demand.row.entity, () => test(demand));
}
