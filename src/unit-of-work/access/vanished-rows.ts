import type { Connection } from "../../database/connection";
import { isUnread } from "../../loading/unread";
import { groupBy } from "../../model/maps";
import { selectMatchingValues } from "../../sql/filters/admitted";
import { type Demand, refusalOf } from "./demands";
import type { RuleCompiler, Verdicts } from "./verdicts";

// A write can take its row out of a view, or set off a trigger that moves the row elsewhere. The row is then not
// there to be judged as it ends up, but its values are stored all the same, perhaps under another tenant. So the rule
// is held against the values that the write gave it.

export async function requireOfVanished(
  connection: Connection,
  verdicts: Verdicts,
  demands: readonly Demand[],
  compile: RuleCompiler,
): Promise<void> {
  for (const [rule, ofRule] of groupBy(demands, (demand) => demand.rule)) {
    if (!rule) continue;
    const isNamed = await verdicts.columnsNamedBy(ofRule);
    const verdict = verdicts.of(rule);
    if (verdict === true) continue;

    for (const [entity, group] of groupBy(ofRule, ({ row }) => row.entity)) {
      const tuples = group.map((demand) =>
        entity.columns.map((column) => {
          const value = demand.row.lastSeen?.[column.index] ?? null;
          // A large value that was left in the table can no longer be read.
          if (isUnread(value) && isNamed(column)) throw refusalOf(demand);
          return isUnread(value) ? null : value;
        }),
      );
      const statement = selectMatchingValues(entity, tuples, (alias, parameters) =>
        compile(entity, verdict, alias, parameters),
      );
      const admitted = new Set((await connection.query(statement)).map(([n]) => Number(n) - 1));
      const refused = group.find((_, n) => !admitted.has(n));
      if (refused) throw refusalOf(refused);
    }
  }
}
