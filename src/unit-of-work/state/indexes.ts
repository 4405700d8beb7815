import { type Cell, isComplete } from "../../loading/row";
import { memoize } from "../../model/maps";
import type {
  ChildRelation,
  CollectionRelation,
  Column,
  Entity,
  ForeignKey,
  JunctionRelation,
} from "../../model/model";
import type { Index } from "../../sql/writes/lookups";

export interface Lookup {
  readonly index: Index;
  readonly cells: readonly Cell[];
}

// Lookups are cached and batched by index, so each is made once.

export const byPrimaryKey = memoize((entity: Entity) => uniqueIndex(entity, entity.primaryKey));

export const byUniqueKeys = memoize((entity: Entity): readonly Index[] =>
  entity.uniqueKeys.map(({ columns }) =>
    isPrimaryKey(entity, columns) ? byPrimaryKey(entity) : uniqueIndex(entity, columns),
  ),
);

/** Finds the rows that a row would clash with, under each index that only PostgreSQL can apply. */
export const byUniqueIndexes = memoize((entity: Entity): readonly Index[] =>
  entity.uniqueIndexes.map((definition) => ({ ...uniqueIndex(entity, definition.columns), definition })),
);

/** Finds the parent that a foreign key's values point at. */
export const byReferenced = memoize(
  ({ parent, referenced }: ForeignKey): Index =>
    byUniqueKeys(parent).find(({ columns }) => sameColumns(columns, referenced)) ??
    uniqueIndex(parent, referenced),
);

/** Finds a parent's children. */
export const byParent = memoize(({ child, columns, referenced, when }: ForeignKey): Index => ({
  entity: child,
  columns,
  comparedAs: referenced,
  unique: false,
  when,
}));

/** Finds the junction's row between an owner and an item. */
export const byPair = memoize(({ foreignKey, farKey }: JunctionRelation): Index => ({
  entity: foreignKey.child,
  columns: [...foreignKey.columns, ...farKey.columns],
  comparedAs: [...foreignKey.referenced, ...farKey.referenced],
  unique: !foreignKey.child.junction?.keysDuplicates,
  when: [...foreignKey.when, ...farKey.when],
}));

/** Finds the carrier that holds a key in an owner's collection, where the carrier has the key column. */
export const byCollectionKey = memoize(({ foreignKey, keyBy }: CollectionRelation): Index | null => {
  if (keyBy?.entity !== foreignKey.child) return null;
  const { child, columns, referenced, when } = foreignKey;
  return {
    entity: child,
    columns: [...columns, keyBy],
    comparedAs: [...referenced, keyBy],
    unique: true,
    when,
  };
});

/** The keys that find an item of a one-to-many. A keyed collection's key does, even where no constraint says so. */
export const byItemKeys = memoize((relation: ChildRelation): readonly Index[] => {
  const declared = byUniqueKeys(relation.target);
  const keyed = byCollectionKey(relation);
  const isTwin = ({ columns }: Index): boolean =>
    columns.length === keyed?.columns.length && columns.every((column) => keyed.columns.includes(column));
  return keyed && !declared.some(isTwin) ? [...declared, keyed] : declared;
});

/** Whether a row with these values could match another in the index. */
export function fillsIndex({ definition }: Index, cells: readonly Cell[]): boolean {
  if (!definition) return isComplete(cells);
  const { columns, keyColumns, parts, nullsDistinct } = definition;
  return columns.every((column, n) => {
    const hasKnownDefault = column.defaultSql !== undefined && !column.sequential;
    if (isComplete([cells[n]]) || (cells[n] === undefined && hasKnownDefault)) return true;
    if (!keyColumns.includes(column)) return true;
    return column.nullable && !(nullsDistinct && parts.some((part) => part.column === column));
  });
}

export function isPrimaryKey(entity: Entity, columns: readonly Column[]): boolean {
  return sameColumns(entity.primaryKey, columns);
}

export function sameColumns(a: readonly Column[], b: readonly Column[]): boolean {
  return a === b || (a.length === b.length && a.every((column, n) => column === b[n]));
}

function uniqueIndex(entity: Entity, columns: readonly Column[]): Index {
  return { entity, columns, comparedAs: columns, unique: true };
}
