import type { Verdict } from "../../api/access";
import type { Entity, ForeignKey } from "../../model/model";
import { allOf, anyOf } from "../conditions";
import { columnsOf, equalColumns, type Parameters, sqlTypesOf, tableOf, type Tuples } from "../text";
import { tupleAsRow } from "./admitted";
import { ruleCondition } from "./filter";
import type { FilterContext } from "./filter-context";
import type { Visibility } from "./visibility";

// Take the rule "a seat may be made by an admin of its org": `{ org: { seats: { some: { sub, role: "admin" } } } }`.
// Judged after the insert, an outsider's new admin seat would be found among `org.seats`, and admit itself. So such
// a rule is judged once more, with the collection as it was before the write.

/** How one write changed a table. Rows are given with all their values. */
export interface TableChanges {
  /** The rows that it updated or deleted, as they were. */
  readonly former: Tuples;
  /** The rows that it updated or created, as they are. */
  readonly current: Tuples;
  /** Those of `current` that it created. */
  readonly created: Tuples;
}

export interface LastWrite {
  changesTo(entity: Entity): TableChanges;
  /** As `Visibility.released` was before it. */
  released: Visibility["released"];
}

/** The rule holds as things are, and also with the collections that lead back to `entity` as they were. */
export function unvouchedCondition(
  entity: Entity,
  verdict: Verdict,
  alias: string,
  { parameters, visibility }: FilterContext,
  write: LastWrite,
): string {
  const rewound = new Set<ForeignKey>();
  const earlier: Visibility = {
    readable: () => true,
    released: (key) => (rewound.has(key) ? write : visibility).released(key),
    earlierTables(relation, { owner, carrier, item }) {
      const { foreignKey, target } = relation;
      if (target !== entity && foreignKey.child !== entity) return undefined;
      rewound.add(foreignKey);
      const ownerIsNew = isAmong(relation.owner, owner, write.changesTo(relation.owner).created, parameters);
      const rowsOf = (table: Entity): string =>
        earlierRows(table, write.changesTo(table), ownerIsNew, parameters);
      const carriers = `${rowsOf(foreignKey.child)} ${carrier}`;
      if (relation.kind === "children") return carriers;
      const { columns, referenced } = relation.farKey;
      return `${carriers} JOIN ${rowsOf(target)} ${item} ON ${equalColumns(item, referenced, carrier, columns)}`;
    },
  };
  const before = ruleCondition(entity, verdict, alias, parameters, earlier);
  return rewound.size === 0
    ? before
    : allOf([before, ruleCondition(entity, verdict, alias, parameters, visibility)]);
}

/** The table as it was. A new owner had no collection then, so for it the table counts as it is. */
function earlierRows(
  entity: Entity,
  { former, current }: TableChanges,
  ownerIsNew: string,
  parameters: Parameters,
): string {
  const stored = parameters.alias();
  const counts = anyOf([ownerIsNew, `NOT ${isAmong(entity, stored, current, parameters)}`]);
  const kept = `SELECT ${columnsOf(stored, entity.columns)} FROM ${tableOf(entity)} ${stored} WHERE ${counts}`;
  if (former.length === 0) return `(${kept})`;
  const given = parameters.alias();
  const source = parameters.tuples(sqlTypesOf(entity.columns), former, given);
  return `(${kept} UNION ALL SELECT ${tupleAsRow(entity, given)} FROM ${source} WHERE NOT ${ownerIsNew})`;
}

/** With `IN`, the list is hashed once for the whole statement. */
function isAmong({ primaryKey }: Entity, alias: string, rows: Tuples, parameters: Parameters): string {
  if (rows.length === 0) return "FALSE";
  const keys = rows.map((values) => primaryKey.map(({ index }) => values[index]));
  const source = parameters.tuples(sqlTypesOf(primaryKey), keys, parameters.alias());
  const names = primaryKey.map((_, n) => `v${n}`).join(", ");
  return `((${columnsOf(alias, primaryKey)}) IN (SELECT ${names} FROM ${source}))`;
}
