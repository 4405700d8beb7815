import { RelataError } from "../../errors/errors";
import { about } from "../../model/about";
import type { Column, Entity } from "../../model/model";

export function notUnderAsOf(subject: string, remedy: string, ...fields: readonly Column[]): RelataError {
  return new RelataError("BAD_USER_INPUT", `${subject} under asOf. ${remedy}`, about(...fields));
}

/** For a required column with no default, in a row that never had it. */
export function addedLater(column: Column): RelataError {
  const { entity, name } = column;
  const subject = `${entity.name}.${name} was added after this row was deleted, and has no value`;
  return notUnderAsOf(subject, "Leave that field out.", column);
}

export function cannotList({ name }: Entity): RelataError {
  return notUnderAsOf(`All rows of ${name} cannot be listed`, "Read one by its key.");
}
