import type { Cause } from "../../api/hooks";
import { RelataError } from "../../errors/errors";
import type { Cell, Row } from "../../loading/row";
import { about, aboutKey, isNamedToClients, withHiddenField } from "../../model/about";
import type { CollectionRelation, Column, Entity, ForeignKey, Relation, Subtype } from "../../model/model";

/** `fields` are those that the message is about. */
export function badInput(message: string, ...fields: readonly (Column | Relation)[]): RelataError {
  return new RelataError("BAD_USER_INPUT", message, about(...fields));
}

/** `key` must be the caller's own words: a stored value could belong to a row that they may not read. */
export function notFound(entity: Entity, key: ReadonlyMap<Column, Cell>): RelataError {
  const given = [...key].filter(([column, cell]) => !column.hidden && typeof cell !== "object");
  const values = given.map(([column, cell]) => `${column.name} = ${abridged(cell as string)}`).join(", ");
  return new RelataError(
    "NOT_FOUND",
    `No ${entity.name} has ${values || "that key"}. Give the key of an existing one.`,
    about(...given.map(([column]) => column)),
  );
}

export function parentNotFound({ child, parent, columns }: ForeignKey): RelataError {
  const fields = keyInWords(
    columns,
    ({ name }) => `${child.name}.${name}`,
    `A hidden field of ${child.name}`,
  );
  return new RelataError(
    "NOT_FOUND",
    `${fields} matches no ${parent.name}. Give the key of an existing one.`,
    aboutKey(columns),
  );
}

export function alreadyDeleted(entity: Entity): RelataError {
  return new RelataError("NOT_FOUND", `This ${entity.name} is deleted, so it cannot be changed or linked.`);
}

export function notAMember(relation: Relation): RelataError {
  return new RelataError(
    "NOT_FOUND",
    `That ${relation.target.name} is not in ${relation.label}. Append it before moving it.`,
    about(relation),
  );
}

export function ambiguousKeys(entity: Entity): RelataError {
  return new RelataError(
    "CONFLICT",
    `The values match different ${entity.name} rows by different keys. Give the keys of one row.`,
  );
}

export function heldByAnotherRow(entity: Entity, columns: readonly Column[]): RelataError {
  const fields = keyInWords(columns, ({ name }) => name, "value of a hidden field");
  return new RelataError(
    "UNIQUE_VIOLATION",
    `Another ${entity.name} already has that ${fields}. Choose another value.`,
    aboutKey(columns),
  );
}

export function heldByAnotherSubtype(wanted: Subtype, { subtype, entity }: Row): RelataError {
  return new RelataError(
    "CONFLICT",
    `That key belongs to a ${(subtype ?? entity).name}, which is no ${wanted.name}. Give another key.`,
  );
}

export function duplicateKey(relation: CollectionRelation): RelataError {
  return badInput(
    relation.keyBy
      ? `${relation.label} holds one item for each ${relation.keyBy.name}, but two of these items share one. List only one of them.`
      : `${relation.label} holds one ${relation.target.name}, but two were given. Link only one of them.`,
    relation,
  );
}

export function ownAncestor(relation: Relation): RelataError {
  return badInput(
    `A ${relation.target.name} cannot become its own ancestor through ${relation.label}. Move the descendant out first.`,
    relation,
  );
}

export function missingParent({ child, parent, toParent }: ForeignKey): RelataError {
  return new RelataError(
    "REQUIRED_RELATION",
    `A new ${child.name} needs ${toParent.label}. Link it to a ${parent.name}.`,
    about(toParent),
  );
}

/** The input gave all of the foreign key that it could. */
export function unfilledKeyColumn({ child, toParent }: ForeignKey, column: Column): RelataError {
  const field = isNamedToClients(column) ? `${child.name}.${column.name}` : "a hidden field";
  return new RelataError(
    "REQUIRED_RELATION",
    `The key of ${toParent.label} also needs ${field}, which no input has and the server did not fill.`,
    about(column),
  );
}

export function leftWithoutParent({ child, parent, toParent, toChildren }: ForeignKey): RelataError {
  return new RelataError(
    "REQUIRED_RELATION",
    `A ${child.name} was removed from ${toChildren.label}, but ${toParent.label} is required. ` +
      `Link it to another ${parent.name} in the same operation, or delete it.`,
    about(toParent),
  );
}

export function stillReferenced({ child, parent, toChildren }: ForeignKey): RelataError {
  const { junction } = child;
  const ends = junction ? [junction.relation, junction.relation.inverse] : [];
  const relation =
    (child.hidden && ends.find((end) => end.foreignKey === toChildren.foreignKey)) || toChildren;
  return new RelataError(
    "STILL_REFERENCED",
    `This ${parent.name} cannot be deleted while ${relation.label} has items. Move or delete them first.`,
    about(relation),
  );
}

export function keyStillReferenced({ parent, toParent }: ForeignKey, inRevert = false): RelataError {
  return new RelataError(
    inRevert ? "CONFLICT" : "STILL_REFERENCED",
    `The key of this ${parent.name} cannot be changed while ${toParent.label} points at it. Move or delete those rows first.`,
  );
}

export function partlyNull({ child, columns }: ForeignKey): RelataError {
  const fields = columns.map(({ name }) => `${child.name}.${name}`).join(", ");
  return badInput(`${fields} make up one foreign key with MATCH FULL. Give all of them, or none.`);
}

export function noWriteOrder(constraints: readonly string[]): RelataError {
  return new RelataError(
    "CONSTRAINT_VIOLATION",
    `These changes form a cycle that no order of writes can satisfy: ${[...new Set(constraints)].join(", ")}. ` +
      "Make one of those constraints deferrable, or one of its columns nullable.",
  );
}

export function declinedByDatabase(entity: Entity, action: string): RelataError {
  return new RelataError(
    "CONSTRAINT_VIOLATION",
    `The database declined to ${action} a ${entity.name}: a trigger or a row security policy skipped the row.`,
  );
}

export function triggersNeverRest(): RelataError {
  return new RelataError(
    "CONSTRAINT_VIOLATION",
    "The database's triggers change links again each time that a list is renumbered or a total is kept. Make them leave those updates alone.",
  );
}

export function replacedByRule(entity: Entity): RelataError {
  return new RelataError(
    "CONSTRAINT_VIOLATION",
    `A ${entity.name} cannot be deleted, because a rule of its table runs instead. Drop the rule; the softDelete rule can keep deleted rows.`,
  );
}

export function forbidden(action: string): RelataError {
  return new RelataError("FORBIDDEN", `You may not ${action}.`);
}

export function tooManyItems(limit: number): RelataError {
  return new RelataError(
    "LIMIT_EXCEEDED",
    `One operation may involve ${limit} items, cascades included (limits.items). Split the work into several operations.`,
  );
}

export function hooksTooDeep(cause: Cause, limit: number): RelataError {
  const chain: string[] = [];
  for (let step: Cause | undefined = cause; step; step = step.parent) {
    chain.unshift(step.relation ? `${step.operation} ${step.relation}` : step.operation);
  }
  return new RelataError(
    "LIMIT_EXCEEDED",
    `Hooks made edits more than ${limit} levels deep: ${chain.join(" > ")}.`,
  );
}

function keyInWords(
  columns: readonly Column[],
  nameOf: (column: Column) => string,
  allHidden: string,
): string {
  const shown = columns.filter(isNamedToClients).map(nameOf).join(", ");
  if (columns.every(isNamedToClients)) return shown;
  return shown ? withHiddenField(shown) : allHidden;
}

function abridged(text: string): string {
  return JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
}
