import { escapeLiteral } from "pg";
import { includesAll } from "../../model/lists";
import { uniqueBy } from "../../model/maps";
import type { Column, Entity, ForeignKey, Model } from "../../model/model";
import { listsCarriedBy } from "../../unit-of-work/state/lists/carried-lists";

// The triggers know nothing of the model, and rules can change with any start of a server. So each table has a
// plan in `relata.capture_plan`, which says what its triggers must withhold, and which other rows they must look up.
// A deleted task's own values do not tell which place it had in its list: that takes its siblings, as they were then.

/** The rows of `table` whose `columns` hold what the rows before them hold in `from`. */
interface Join {
  readonly from: readonly Column[];
  readonly columns: readonly Column[];
}

/** When a write changes one of the `watched` columns, the rows at the end of `path` are staged with it. */
interface Lookup {
  readonly watched: readonly Column[];
  readonly path: readonly Join[];
  /** A row that comes or goes takes its children along, and they are then staged in their own right. */
  readonly updatesOnly: boolean;
}

export function isCaptured(entity: Entity): boolean {
  return entity.history && entity.storage === "table" && entity.primaryKey.length > 0;
}

/** Whether a child's own values say all about its link: which parent it has, and that this one is shown. */
export function tellsLink({ parent, referenced }: ForeignKey): boolean {
  return !parent.softDelete && includesAll(referenced, parent.primaryKey);
}

/** A statement with no parameters, so that it can be printed. With `replace` false, stored plans stay. */
export function savePlans(model: Model, { replace }: { replace: boolean }): string {
  const plans = model.entities.filter(({ storage }) => storage === "table").map(planOf);
  const fields = (row: string): string => `(${row}.recorded, ${row}.withheld, ${row}.lookups)`;
  const onConflict = replace
    ? `UPDATE SET (recorded, withheld, lookups) = ${fields("excluded")}\n  WHERE ${fields("p")} IS DISTINCT FROM ${fields("excluded")}`
    : "NOTHING";
  return `INSERT INTO relata.capture_plan AS p (relation, recorded, withheld, lookups)
SELECT c.oid, n.recorded, n.withheld, n.lookups
FROM jsonb_to_recordset(${escapeLiteral(JSON.stringify(plans))})
  n(schema name, name name, recorded boolean, withheld jsonb, lookups jsonb)
JOIN pg_namespace s ON s.nspname = n.schema JOIN pg_class c ON c.relnamespace = s.oid AND c.relname = n.name
ORDER BY c.oid ON CONFLICT (relation) DO ${onConflict}`;
}

function planOf(entity: Entity): object {
  const recorded = isCaptured(entity);
  const withheld = entity.columns
    .filter(({ history }) => !history)
    .map(({ sqlName, number }) => ({ name: sqlName, number }));
  const lookups = recorded ? lookupsOf(entity).map(storedLookup) : [];
  return {
    schema: entity.schema,
    name: entity.table,
    recorded,
    withheld: withheld.length > 0 ? withheld : null,
    lookups: lookups.length > 0 ? uniqueBy(lookups, (lookup) => JSON.stringify(lookup)) : null,
  };
}

function lookupsOf(entity: Entity): Lookup[] {
  const own = pathsAround(entity).map((path) => ({
    watched: linkColumnsOf(entity),
    path,
    updatesOnly: false,
  }));
  const keys = entity.referencedBy.filter((key) => !tellsLink(key) && isCaptured(key.child));
  const ofChildren = keys.flatMap(({ child, columns, referenced }) => {
    const watched = [...entity.primaryKey, ...referenced, ...(entity.softDelete ? [entity.softDelete] : [])];
    const toChildren = { from: referenced, columns };
    return [[], ...pathsAround(child)].map((path) => ({
      watched,
      path: [toChildren, ...path],
      updatesOnly: true,
    }));
  });
  return [...own, ...ofChildren];
}

/** From a row to all that decide which links it carries, and where those stand in their lists. */
function pathsAround(carrier: Entity): Join[][] {
  const toParent = ({ columns, referenced }: ForeignKey): Join => ({ from: columns, columns: referenced });
  const parents = carrier.foreignKeys.filter((key) => !tellsLink(key)).map((key) => [toParent(key)]);
  const siblings = listsCarriedBy(carrier).flatMap((list) => {
    const toSiblings = { from: list.foreignKey.columns, columns: list.foreignKey.columns };
    const needsItems = list.kind === "junction" && !tellsLink(list.farKey);
    return needsItems ? [[toSiblings], [toSiblings, toParent(list.farKey)]] : [[toSiblings]];
  });
  return [...parents, ...siblings];
}

/** All that links are told from. The change of a junction's link holds its whole row. */
function linkColumnsOf(entity: Entity): Column[] {
  const needed = new Set([
    ...entity.primaryKey,
    ...entity.foreignKeys.flatMap(({ linkingColumns }) => linkingColumns),
    ...entity.referencedBy.flatMap(({ referenced }) => referenced),
    ...listsCarriedBy(entity).map(({ position }) => position.column),
    entity.softDelete,
  ]);
  return entity.columns.filter((column) => column.history && (entity.junction || needed.has(column)));
}

function storedLookup({ watched, path, updatesOnly }: Lookup): object {
  const names = (columns: readonly Column[]): string[] => [...new Set(columns)].map(({ sqlName }) => sqlName);
  const tableOfJoin = ({ columns }: Join): Entity => columns[0].entity;
  return {
    watched: names(watched),
    updatesOnly,
    path: path.map((join) => ({
      from: names(join.from),
      schema: tableOfJoin(join).schema,
      table: tableOfJoin(join).table,
      columns: names(join.columns),
    })),
    select: names(linkColumnsOf(tableOfJoin(path[path.length - 1]))),
  };
}
