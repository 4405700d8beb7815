import { meetsWhen } from "../../loading/polymorphism";
import type { Raw } from "../../model/column-facts";
import type { CollectionRelation, Column, Entity, ForeignKey } from "../../model/model";
import type { ChangedLink, NetChange, Place, StoredValues } from "../../unit-of-work/changes/net-change";
import type { Form, LinkForm, StoredBlock, StoredChange } from "./block-format";
import type { Registry } from "./registry";

/** A stored change in the terms of today's model. */
export interface LoggedChange extends NetChange {
  readonly revision: bigint;
  readonly block: number;
  readonly index: number;
}

export interface BlockContent {
  readonly changes: readonly LoggedChange[];
  /** It restores a table, column or relation that the model no longer has. That much is left out. */
  readonly partial: boolean;
}

interface Ends {
  readonly relation: CollectionRelation;
  /** The junction's foreign keys have changed places since, so the stored owner is the item now. */
  readonly turned: boolean;
}

export function readBlock(registry: Registry, revision: bigint, block: number, json: string): BlockContent {
  const stored = JSON.parse(json) as StoredBlock;
  const readers = stored.forms.map((form) => formReader(registry, form));
  const changes: LoggedChange[] = [];
  for (const [index, entry] of stored.changes.entries()) {
    const change = readers[entry[0]].read(entry);
    if (change) changes.push(Object.assign(change, { revision, block, index }));
  }
  return { changes, partial: readers.some((reader) => reader.partial) };
}

function formReader(
  registry: Registry,
  form: Form,
): { readonly partial: boolean; read(entry: StoredChange): NetChange | undefined } {
  const entity = registry.column(form.key[0])?.entity;
  const keyOf = entity && keyReader(registry, entity, form.key);
  if (!entity || !keyOf) return { partial: true, read: () => undefined };
  const [before, after] = [form.before, form.after].map((ids) => ids?.map((id) => registry.column(id)));
  const automatic = form.automatic?.flatMap((id) => registry.column(id) ?? []);
  const followed = form.followed === true || form.followed?.flatMap((id) => registry.column(id) ?? []);
  const linkReaders = form.link && linkReadersOf(registry, entity, form.link);
  const lostLink = linkReaders?.length === 0;
  const linkOf = (entry: StoredChange): ChangedLink | undefined => {
    const links = linkReaders?.map((read) => read(entry)) ?? [];
    if (links.length < 2) return links.at(0);
    // These keys differ in their `when` alone, so only the row's values tell them apart.
    const values = form.kind === "APPEND" ? valuesOf(after, entry[3]) : valuesOf(before, entry[2]);
    const held = entity.columns.map((column) => values?.get(column));
    return links.find(({ relation }) => meetsWhen(relation.foreignKey, held)) ?? links[0];
  };
  // Without its relation, a link change is still a change of the row that carried it.
  const rowKind = before && after ? "UPDATE" : after ? "CREATE" : "DELETE";
  return {
    partial: lostLink || (before?.includes(undefined) ?? false),
    read: (entry) => ({
      kind: lostLink ? rowKind : form.kind,
      entity,
      key: keyOf(entry[1]),
      before: valuesOf(before, entry[2]),
      after: valuesOf(after, entry[3]),
      automatic,
      followed,
      link: linkOf(entry),
    }),
  };
}

function valuesOf(
  columns: readonly (Column | undefined)[] | undefined,
  values: readonly Raw[] | null,
): StoredValues | undefined {
  if (!columns || !values) return undefined;
  const known = new Map<Column, Raw>();
  for (const [n, column] of columns.entries()) if (column) known.set(column, values[n]);
  return known;
}

/** Absent when the table has another primary key now. */
function keyReader(
  registry: Registry,
  entity: Entity,
  ids: readonly number[],
): ((values: readonly Raw[]) => Raw[]) | undefined {
  if (!hasIds(registry, entity.primaryKey, ids)) return undefined;
  const order = entity.primaryKey.map((column) => ids.indexOf(registry.idOf(column)));
  return (values) => order.map((n) => values[n]);
}

type LinkReader = (entry: StoredChange) => ChangedLink;

/** One for each foreign key that fits the form. */
function linkReadersOf(registry: Registry, carrier: Entity, form: LinkForm): LinkReader[] {
  const parent = registry.column(form.owner[0])?.entity;
  return carrier.foreignKeys
    .filter((key) => key.parent === parent && hasIds(registry, key.columns, form.toOwner))
    .flatMap((key) => linkReader(registry, key, form) ?? []);
}

function linkReader(registry: Registry, foreignKey: ForeignKey, form: LinkForm): LinkReader | undefined {
  const ends = endsOf(registry, foreignKey, form);
  if (!ends) return undefined;
  const { relation, turned } = ends;
  const ownerOf = keyReader(registry, relation.owner, turned ? form.item : form.owner);
  const itemOf = keyReader(registry, relation.target, turned ? form.owner : form.item);
  if (!ownerOf || !itemOf) return undefined;
  const ordered = orderedEnds(relation);
  return ([, , , , owner = [], item = [], places = []]) => ({
    relation,
    ownerKey: ownerOf(turned ? item : owner),
    itemKey: itemOf(turned ? owner : item),
    places: places.flatMap(([id, from, to]): Place[] => {
      const end = ordered.find(({ position }) => position?.column === registry.column(id));
      return end ? [{ relation: end, from: from ?? undefined, to: to ?? undefined }] : [];
    }),
  });
}

function endsOf(registry: Registry, foreignKey: ForeignKey, { toItem }: LinkForm): Ends | undefined {
  if (!toItem) return { relation: foreignKey.toChildren, turned: false };
  const relation = foreignKey.child.junction?.relation;
  if (!relation) return undefined;
  const turned = relation.farKey === foreignKey;
  const { foreignKey: near, farKey: far } = turned ? relation.inverse : relation;
  return near === foreignKey && hasIds(registry, far.columns, toItem) ? { relation, turned } : undefined;
}

/** A junction's rows can be in order as the items of either end, or as the children of either parent. */
function orderedEnds(relation: CollectionRelation): CollectionRelation[] {
  const ends =
    relation.kind === "junction"
      ? [relation, relation.inverse, relation.foreignKey.toChildren, relation.farKey.toChildren]
      : [relation];
  return ends.filter((end) => end.position);
}

function hasIds(registry: Registry, columns: readonly Column[], ids: readonly number[]): boolean {
  return (
    columns.length === ids.length &&
    ids.every((id) => columns.some((column) => column === registry.column(id)))
  );
}
