import type { StatementError } from "../../database/statement-error";
import { type About, about, aboutKey, isNamedToClients, withHiddenField } from "../../model/about";
import { columnNamed, entityFor } from "../../model/lookups";
import type { Column, Entity, Model } from "../../model/model";

/** What a refused statement concerned, as far as the error and the statement tell. */
export interface Violation {
  readonly model: Model;
  readonly error: StatementError["cause"];
  readonly action: "read" | "insert" | "update" | "delete" | undefined;
  /** The table that the error names, else the statement's. A trigger or a cascade makes them differ. */
  readonly entity: Entity | undefined;
  /** The columns whose values the statement carried. */
  readonly sent: readonly Column[];
}

export function violationOf(model: Model, { cause: error, statement: { about } }: StatementError): Violation {
  const own = about && entityFor(model, about.entity)?.entity;
  const named = model.entities.find(({ schema, table }) => schema === error.schema && table === error.table);
  const sent = (about?.fields ?? []).flatMap((field) => {
    // A filter can compare the fields of related entities, which come as `Entity.field`.
    const [name, owner] = field.split(".").reverse() as [string, string?];
    const entity = owner ? entityFor(model, owner)?.entity : own;
    return (entity && columnNamed(entity, name)) ?? [];
  });
  return { model, error, action: about?.action, entity: named ?? own, sent };
}

/** The columns of the constraint that the error names, if they can be told. */
export function constraintColumns({ error, entity }: Violation): readonly Column[] | undefined {
  if (!entity) return undefined;
  const known = [...entity.uniqueKeys, ...entity.constraints].filter(({ name }) => name === error.constraint);
  if (known.length > 0) return [...new Set(known.flatMap(({ columns }) => columns))];
  // A partition's index has a name of its own, but the detail lists its columns: `Key (a, b)=(1, 2)`.
  const listed = /^[^(]*\(([^)]+)\)=\(/.exec(error.detail ?? "")?.[1].split(", ") ?? [];
  const columns = entity.columns.filter(
    ({ sqlName }) => listed.includes(sqlName) || listed.includes(`"${sqlName}"`),
  );
  return columns.length > 0 ? columns : undefined;
}

/** The fields of the broken constraint, in words and for the error's extensions; if it is unknown, those that were sent. */
export function constrained(violation: Violation, columns = constraintColumns(violation)): [string, About] {
  if (!columns) return [fieldNames(violation, violation.sent), about(...violation.sent)];
  const names = fieldNames(violation, columns);
  if (columns.every(isNamedToClients)) return [names, aboutKey(columns)];
  return [
    columns.some(isNamedToClients) ? withHiddenField(names) : `a hidden field of ${names}`,
    aboutKey(columns),
  ];
}

/** `Task.title, Task.hours`, or only the entity where no field may be named. */
export function fieldNames({ entity }: Violation, columns: readonly Column[]): string {
  const names = columns.filter(isNamedToClients).map((column) => `${column.entity.name}.${column.name}`);
  return names.join(", ") || (entity?.name ?? "a row");
}
