import { basicColumns, essentialColumns } from "../../model/essential-columns";
import { isGuarded } from "../../model/field-access";
import type { Column, Entity, ParentRelation } from "../../model/model";
import { largeColumns, smallValueOf } from "../large-values";
import { columnOf } from "../text";

/** A to-one of the rows that are read, and what is wanted of its row. */
export interface WantedParent {
  readonly relation: ParentRelation;
  readonly wanted: Wanted;
}

/** The columns that a read is for. A page's may be of its items and of its junction. */
export class Wanted {
  /** Equal for equal choices, so that their reads share a statement. */
  readonly name: string;

  constructor(
    readonly columns: readonly Column[],
    /** Another field may ask these of the same rows. Where they are small, that then needs no statement. */
    readonly ifSmall: readonly Column[] = [],
    /** Given where these are all that is still to be read below a page. */
    readonly parents: readonly WantedParent[] = [],
  ) {
    const numbers = [columns, ifSmall].map((list) =>
      list.map(({ entity, index }) => `${entity.rank}.${index}`).sort(),
    );
    this.name = [
      ...numbers,
      ...parents.map(({ relation, wanted }) => `${relation.name}(${wanted.name})`),
    ].join("/");
  }
}

export function nameOf(wanted: Wanted | undefined): string {
  return wanted?.name ?? "whole";
}

/** Rows with only the columns that they always have. */
export const NOTHING_WANTED = new Wanted([]);

/** What a statement reads of one entity. */
export interface Projection {
  readonly entity: Entity;
  readonly columns: readonly Column[];
  /** Those of them whose large values it leaves in the table. */
  readonly ifSmall: readonly Column[];
}

/** With no `wanted`, it reads whole rows. Those of an operation that `mayEdit` have their essential columns. */
export function projectionOf(entity: Entity, wanted: Wanted | undefined, mayEdit: boolean): Projection {
  // A field's rule is held against a row that has no key by all of its values.
  if (!wanted || (entity.primaryKey.length === 0 && entity.columns.some(isGuarded))) {
    return { entity, columns: entity.columns, ifSmall: [] };
  }
  const always = mayEdit ? essentialColumns(entity) : basicColumns(entity);
  const isNeeded = (column: Column): boolean => always.includes(column) || wanted.columns.includes(column);
  // A view's values may be costly to work out, and their size is not known until they are.
  const isWelcome = (column: Column): boolean =>
    entity.storage === "table" && wanted.ifSmall.includes(column);
  const columns = entity.columns.filter((column) => isNeeded(column) || isWelcome(column));
  return {
    entity,
    columns: columns.length > 0 ? columns : entity.columns.slice(0, 1),
    ifSmall: columns.filter((column) => !isNeeded(column) && largeColumns(entity).includes(column)),
  };
}

export function selectList(alias: string, { columns, ifSmall }: Projection): string[] {
  return columns.map((column) => (ifSmall.includes(column) ? smallValueOf : columnOf)(alias, column));
}
