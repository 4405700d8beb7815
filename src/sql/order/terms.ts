import type { OrderBy } from "../../api/filters";
import { RelataError } from "../../errors/errors";
import { columnNamed, isToOne, relationNamed } from "../../model/lookups";
import { uniqueBy } from "../../model/maps";
import type { CollectionRelation, Column, Entity, Relation, View } from "../../model/model";

/** One step from a row to others: along a relation, or along a view of it. */
export interface Hop {
  readonly relation: Relation;
  readonly view?: View;
}

export interface OrderTerm {
  /** The hops that lead to the value. With none, the column is the item's own, or its junction's. */
  readonly path: readonly Hop[];
  /** Absent for the number of rows that the last hop leads to. */
  readonly column?: Column;
  readonly descending: boolean;
}

/** The rows that are put in order: all of an entity's, or a collection's. */
export interface Ordered {
  readonly entity: Entity;
  readonly relation?: CollectionRelation;
  readonly view?: View;
  readonly visibility?: { readonly namesHidden?: boolean };
}

/** Whether an order may name this field. */
type Admits = (field: Column | Relation) => boolean;

/** Each hop is a join, and planning time grows steeply with those. */
const MAX_HOPS = 20;

const isShown: Admits = (field) => !field.hidden && !("target" in field && field.target.hidden);

/** The client's order, then the view's, then the tie-breaks that make it total. */
export function orderTerms({ entity, relation, view, visibility }: Ordered, orderBy: OrderBy): OrderTerm[] {
  const admits: Admits = visibility?.namesHidden ? () => true : isShown;
  const asked = uniqueBy(
    orderBy.flatMap((entry) => termsOf(entity, entry, admits)),
    valueName,
  );
  if (asked.flatMap(({ path }) => path).length > MAX_HOPS) {
    const message = `The order of ${entity.name} follows more than ${MAX_HOPS} relations. Sort by fewer.`;
    throw new RelataError("LIMIT_EXCEEDED", message);
  }
  const ties = [...(relation?.position ? [relation.position.column] : []), ...identityOf(entity, relation)];
  const tieBreaks = ties.map((column) => ({ path: [], column, descending: false }));
  return uniqueBy([...asked, ...(view ? viewTerms(view) : []), ...tieBreaks], valueName);
}

export function viewTerms({ relation, orderBy, single }: View): OrderTerm[] {
  // A cursor shows the values that it was sorted by. It has the position anyway, and a single item has none.
  const admits: Admits = (field) => single || isShown(field) || field === relation.position?.column;
  const hasLink = relation.kind === "junction" && !fieldNamed(relation.target, "link", admits);
  return orderBy.flatMap((entry) => {
    if (!hasLink || !("link" in entry)) return termsOf(relation.target, entry, admits);
    const [link] = soleField(relation.target, entry);
    return termsOf(relation.foreignKey.child, link[1], (field) => "sqlName" in field && admits(field));
  });
}

/** A cursor is valid only in the order of this name, so the name of an order must never change. */
export function orderName(terms: readonly OrderTerm[]): string {
  return terms.map((term) => `${valueName(term)},${term.descending}`).join();
}

export function pathName(path: readonly Hop[]): string {
  return path.map(({ relation, view }) => `${relation.owner.name}.${(view ?? relation).name}/`).join("");
}

function valueName({ path, column }: OrderTerm): string {
  return pathName(path) + (column ? `${column.entity.name},${column.name}` : "count");
}

/** The term that one entry of an `orderBy` asks for, unless the entry is empty. */
function termsOf(entity: Entity, entry: unknown, admits: Admits): OrderTerm[] {
  return soleField(entity, entry).flatMap(([name, value]): OrderTerm[] => {
    const field = fieldNamed(entity, name, admits);
    if (!field || (field.column && !field.column.type.sortable)) throw cannotOrder(entity, name);
    const { hop, column } = field;
    const path = hop ? [hop] : [];
    if (column) return [{ path, column, descending: isDescending(entity, name, value) }];
    if (isSingle(hop)) {
      const terms = termsOf(hop.relation.target, value, admits);
      return terms.map((term) => ({ ...term, path: [hop, ...term.path] }));
    }
    return soleField(entity, value).map(([measure, direction]) => {
      if (measure !== "count") throw cannotOrder(entity, `${name}.${measure}`);
      return { path, descending: isDescending(entity, name, direction) };
    });
  });
}

export function isSingle({ relation, view }: Hop): boolean {
  return view ? view.single : isToOne(relation);
}

type OrderField = { hop?: Hop; column: Column } | { hop: Hop; column?: undefined };

function fieldNamed(entity: Entity, name: string, admits: Admits): OrderField | undefined {
  const view = entity.views.find((each) => each.name === name);
  if (view) return { hop: { relation: view.relation, view } };
  const proxy = entity.proxies.find((each) => each.name === name);
  if (proxy?.kind === "field") return { hop: { relation: proxy.relation }, column: proxy.column };

  const [column, relation] = [columnNamed(entity, name), relationNamed(entity, name)];
  // A relation may have taken the name that a column had before it was renamed.
  if (column && admits(column) && (column.name === name || relation?.name !== name)) return { column };
  return relation && admits(relation) ? { hop: { relation } } : undefined;
}

/** The one field of an entry, if it has any. GraphQL does not keep the order of an object's fields. */
export function soleField(entity: Entity, entry: unknown): [string, unknown][] {
  if (typeof entry !== "object" || entry === null) {
    const message = `An order of ${entity.name} must be written like {name: ASC} or {items: {count: DESC}}.`;
    throw new RelataError("BAD_USER_INPUT", message);
  }
  const fields = Object.entries(entry).filter(([, value]) => value !== null && value !== undefined);
  if (fields.length <= 1) return fields;
  const list = fields.map(([name, value]) => `{${name}: ${typeof value === "string" ? value : "…"}}`);
  const message = `Each orderBy entry of ${entity.name} takes one field: write [${list.join(", ")}].`;
  throw new RelataError("BAD_USER_INPUT", message);
}

function isDescending(entity: Entity, name: string, direction: unknown): boolean {
  if (direction === "ASC" || direction === "DESC") return direction === "DESC";
  throw new RelataError("BAD_USER_INPUT", `The order by ${entity.name}.${name} must be "ASC" or "DESC".`);
}

function cannotOrder(entity: Entity, name: string): RelataError {
  return new RelataError("BAD_USER_INPUT", `${entity.name} cannot be ordered by "${name}".`);
}

/** What tells the rows apart. With no key, only all their columns together can. */
function identityOf(entity: Entity, relation: CollectionRelation | undefined): readonly Column[] {
  if (entity.primaryKey.length === 0) return entity.columns;
  if (relation?.kind !== "junction") return entity.primaryKey;
  // The junction's copy of a number sorts alike, and lets its index find a cursor's place.
  const { columns, referenced } = relation.farKey;
  return entity.primaryKey.map((column) => {
    const copy = columns[referenced.indexOf(column)] as Column | undefined;
    const alike = copy?.type.kind === column.type.kind && ["Int", "BigInt", "UUID"].includes(copy.type.kind);
    return alike && !copy.nullable ? copy : column;
  });
}
