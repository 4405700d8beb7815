import type { Statement } from "../../database/connection";
import { allOf, alwaysHasParent } from "../conditions";
import { carrierTable } from "../filters/links";
import {
  type Owners,
  ownersOf,
  type Selection,
  selectionStatement,
  type Source,
  sourceOf,
} from "./selection";

/** Rows of a count and its owner's number. An owner with no items may have no row. */
export function countStatement(selection: Selection, owners: Owners): Statement {
  const source = sourceOf(selection);
  return selectionStatement(selection, owners, countText(selection, source, owners), source);
}

function countText({ relation }: Selection, source: Source, owners: Owners): string {
  if (!relation) return `SELECT count(*), 1 FROM ${source.from} WHERE ${source.where}`;
  const { table, owned } = ownersOf(relation, owners, source);
  const where = allOf([owned, source.where]);
  const linksSuffice =
    source.where === "TRUE" && relation.kind === "junction" && alwaysHasParent(relation.farKey);
  const from = linksSuffice ? carrierTable(relation, source.aliases.carrier) : source.from;
  return relation.foreignKey.indexed
    ? `SELECT (SELECT count(*) FROM ${from} WHERE ${where}), o.n FROM ${table}`
    : `SELECT count(*), o.n FROM ${table}, ${from} WHERE ${where} GROUP BY o.n`;
}
