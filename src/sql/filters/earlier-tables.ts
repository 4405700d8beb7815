import type { Verdict } from "../../api/access";
import type { CollectionRelation, Entity, ForeignKey, ParentRelation, Relation } from "../../model/model";
import { allOf, anyOf } from "../conditions";
import { columnsOf, equalColumns, type Parameters, sqlTypesOf, tableOf, type Tuples } from "../text";
import { tupleAsRow } from "./admitted";
import { ruleCondition } from "./filter";
import type { FilterContext } from "./filter-context";
import type { CollectionAliases, EarlierTables, Visibility } from "./visibility";

// Take the rule "a seat may be made by an admin of its org": `{ org: { seats: { some: { sub, role: "admin" } } } }`.
// Judged after the insert, an outsider's new admin seat would be found among `org.seats`, and admit itself. So such
// a rule is judged once more, with each collection on the way back to the seats as it was before the write. A seat
// could also name itself as its `sponsor`, so a to-one finds a seat that is still to be admitted only as it was.

/** How one write changed a table. Rows are given with all their values. */
export interface TableChanges {
  /** The rows that it updated or deleted, as they were. */
  readonly former: Tuples;
  /** The rows that it updated or created, as they are. */
  readonly current: Tuples;
  /** Those of `current` that it created. */
  readonly created: Tuples;
}

export type RowChanges = Omit<TableChanges, "created">;

export interface LastWrite {
  changesTo(entity: Entity): TableChanges;
  /** The changes to those of the key's parents that are still to be admitted. Each is found by its present key. */
  unadmittedParents(foreignKey: ForeignKey): RowChanges;
  /** As `Visibility.released` was before it. */
  released: Visibility["released"];
}

/** A relation that the rule follows from the row with the alias `owner`. */
interface Hop {
  readonly relation: Relation;
  readonly owner: string;
  leadsBack: boolean;
}

/** The rule holds as things are, and also with the paths that lead back to `entity` as they were. */
export function unvouchedCondition(
  entity: Entity,
  verdict: Verdict,
  alias: string,
  { parameters, visibility }: FilterContext,
  write: LastWrite,
): string {
  const earlier = new PathsBack(entity, write, parameters);
  const before = ruleCondition(entity, verdict, alias, parameters, {
    readable: () => true,
    released: (key) => (earlier.rewoundCollections.has(key) ? write : visibility).released(key),
    earlier,
  });
  return earlier.found
    ? allOf([before, ruleCondition(entity, verdict, alias, parameters, visibility)])
    : before;
}

/** Finds the paths back to the judged entity while a rule is compiled, and gives their tables as they were. */
class PathsBack implements EarlierTables {
  found = false;
  readonly rewoundCollections = new Set<ForeignKey>();
  private readonly path: Hop[] = [];

  constructor(
    private readonly judged: Entity,
    private readonly write: LastWrite,
    private readonly parameters: Parameters,
  ) {}

  follow(relation: Relation, owner: string, compile: () => string): string {
    const used = this.parameters.values.length;
    const hop = { relation, owner, leadsBack: false };
    this.path.push(hop);
    let condition = compile();
    // Where a collection leads shows only once all that lies beyond it has been compiled.
    if (hop.leadsBack && relation.kind !== "parent" && !this.arrives(relation)) {
      this.parameters.values.length = used;
      condition = compile();
    }
    this.path.pop();
    return condition;
  }

  items(relation: CollectionRelation, { owner, carrier, item }: CollectionAliases): string | undefined {
    const hop = this.path.at(-1);
    if (!this.arrives(relation) && !(hop?.relation === relation && hop.leadsBack)) return undefined;
    this.markPath();
    const { foreignKey, target } = relation;
    this.rewoundCollections.add(foreignKey);
    const ownerIsNew = this.isNew(relation.owner, owner);
    const rowsOf = (table: Entity): string =>
      earlierRows(table, this.write.changesTo(table), ownerIsNew, this.parameters);
    const carriers = `${rowsOf(foreignKey.child)} ${carrier}`;
    if (relation.kind === "children") return carriers;
    const { columns, referenced } = relation.farKey;
    return `${carriers} JOIN ${rowsOf(target)} ${item} ON ${equalColumns(item, referenced, carrier, columns)}`;
  }

  parents(relation: ParentRelation): string | undefined {
    if (!this.arrives(relation)) return undefined;
    this.markPath();
    // A new row's collection counts as it ends up, and so does what its items point at, as in a many-to-many.
    const collection = this.path.findLast((hop) => hop.relation.kind !== "parent");
    const ownerIsNew = collection ? this.isNew(collection.relation.owner, collection.owner) : "FALSE";
    const changes = this.write.unadmittedParents(relation.foreignKey);
    return earlierRows(this.judged, changes, ownerIsNew, this.parameters);
  }

  private arrives({ kind, target, foreignKey }: Relation): boolean {
    return target === this.judged || (kind === "junction" && foreignKey.child === this.judged);
  }

  private markPath(): void {
    this.found = true;
    for (const hop of this.path) hop.leadsBack = true;
  }

  private isNew(entity: Entity, alias: string): string {
    return isAmong(entity, alias, this.write.changesTo(entity).created, this.parameters);
  }
}

/** The table as it was. A new owner had no collection then, so for it the table counts as it is. */
export function earlierRows(
  entity: Entity,
  { former, current }: RowChanges,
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
export function isAmong({ primaryKey }: Entity, alias: string, rows: Tuples, parameters: Parameters): string {
  if (rows.length === 0) return "FALSE";
  const keys = rows.map((values) => primaryKey.map(({ index }) => values[index]));
  const source = parameters.tuples(sqlTypesOf(primaryKey), keys, parameters.alias());
  const names = primaryKey.map((_, n) => `v${n}`).join(", ");
  return `((${columnsOf(alias, primaryKey)}) IN (SELECT ${names} FROM ${source}))`;
}
