import { essentialColumns } from "../../model/essential-columns";
import { isGuarded } from "../../model/field-access";
import type { Column, Entity } from "../../model/model";
import { largeColumns, smallValueOf } from "../large-values";
import { columnOf } from "../text";

/** The columns that a read is for. A page's may be of its items and of its junction. */
export class Wanted {
  /** Equal for equal choices, so that their reads share a statement. */
  readonly name: string;

  constructor(
    readonly columns: readonly Column[],
    /** Another field may ask these of the same rows. Where they are small, that then needs no statement. */
    readonly ifSmall: readonly Column[] = [],
  ) {
    this.name = [columns, ifSmall]
      .map((list) => list.map(({ entity, index }) => `${entity.rank}.${index}`).sort())
      .join("/");
  }
}

/** Rows with only their essential columns. */
export const NOTHING_WANTED = new Wanted([]);

/** What a statement reads of one entity. */
export interface Projection {
  readonly entity: Entity;
  readonly columns: readonly Column[];
  /** Those of them whose large values it leaves in the table. */
  readonly ifSmall: readonly Column[];
}

/** With no `wanted`, it reads whole rows. */
export function projectionOf(entity: Entity, wanted: Wanted | undefined): Projection {
  // A field's rule is held against a row that has no key by all of its values.
  if (!wanted || (entity.primaryKey.length === 0 && entity.columns.some(isGuarded))) {
    return { entity, columns: entity.columns, ifSmall: [] };
  }
  const essential = essentialColumns(entity);
  const isNeeded = (column: Column): boolean => essential.includes(column) || wanted.columns.includes(column);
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
