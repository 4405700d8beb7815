import type { Filter } from "../../api/filters";
import type { Raw } from "../../model/column-facts";
import type { CollectionRelation, Column, Entity, View } from "../../model/model";
import { allOf } from "../conditions";
import { filterCondition, itemCondition, ruleCondition, sightOf, visibleCondition } from "../filters/filter";
import { clientFilter, type FilterContext } from "../filters/filter-context";
import { type LinkAliases, linkAliases, linkedTables } from "../filters/links";
import { narrowingOf } from "../filters/narrowing";
import { liveCondition } from "../filters/soft-delete";
import type { Visibility } from "../filters/visibility";
import type { Sight } from "../order/sight";
import { type Held, heldByOwner } from "../order/through-index";
import type { ScopedStatement } from "../row-scopes";
import { equalTuple, Parameters, sqlTypesOf, tableOf } from "../text";

/** The rows of a connection: all of an entity's, or the items of a collection for each of many owners. */
export interface Selection {
  readonly entity: Entity;
  readonly relation?: CollectionRelation;
  readonly view?: View;
  readonly where?: Filter | null;
  readonly visibility: Visibility;
  readonly maxFilterDepth: number;
}

/** For each owner, its values in the columns that the relation's foreign key refers to. */
export type Owners = readonly (readonly Raw[])[];

/** A selection as parts of one statement. */
export interface Source {
  readonly parameters: Parameters;
  readonly sight: Sight;
  readonly aliases: LinkAliases;
  readonly from: string;
  readonly where: string;
  /** The columns whose values come from the client. */
  readonly compared: Set<Column>;
}

export function sourceOf({ entity, relation, view, where, visibility, maxFilterDepth }: Selection): Source {
  const parameters = new Parameters();
  const context = { parameters, visibility };
  const client = clientFilter(maxFilterDepth);
  const aliases = relation ? linkAliases(relation, parameters) : { item: "i", carrier: "i" };
  if (!relation) {
    parameters.scopes.push({ alias: "i", entity, filters: [where, visibility.readable(entity)] });
  }
  return {
    parameters,
    sight: sightOf(context),
    aliases,
    from: relation ? linkedTables(relation, aliases) : `${tableOf(entity)} ${aliases.item}`,
    where: allOf([
      relation
        ? itemCondition(relation, view, aliases, context)
        : listedCondition(entity, aliases.item, context),
      where
        ? filterCondition(
            entity,
            where,
            aliases.item,
            visibility.namesHidden ? context : { ...context, client },
          )
        : "TRUE",
    ]),
    compared: client.compared,
  };
}

function listedCondition(entity: Entity, alias: string, context: FilterContext): string {
  const { parameters, visibility } = context;
  if (!visibility.restorable) return visibleCondition(entity, alias, context);
  const rules = visibility.restorable.map((verdict) =>
    ruleCondition(entity, verdict, alias, parameters, visibility),
  );
  return allOf([`NOT (${liveCondition(entity, alias)})`, ...rules]);
}

/** The owners as the table `o`, numbered by `o.n`, and the condition that a carrier belongs to one. */
export function ownersOf(
  relation: CollectionRelation,
  owners: Owners,
  { parameters, aliases }: Pick<Source, "parameters" | "aliases">,
): { table: string; owned: string; held: Held[] } {
  const { foreignKey, target } = relation;
  const owned = { columns: foreignKey.columns, tuples: owners };
  parameters.scopes.push({ alias: aliases.carrier, entity: foreignKey.child, ...owned });
  if (relation.kind === "junction") {
    parameters.scopes.push({ alias: aliases.item, entity: target, via: relation, ...owned });
  }
  return {
    table: parameters.tuples(sqlTypesOf(foreignKey.referenced), owners, "o"),
    owned: equalTuple(aliases.carrier, foreignKey.columns, "o"),
    held: heldByOwner(
      foreignKey,
      aliases.carrier,
      foreignKey.columns.map((_, n) => `o.v${n}`),
    ),
  };
}

/**
 * The statement of a selection. Whether a narrowed many-to-many is best read from its links or from the items that
 * are admitted depends on how many links its owner has, which the planner can know only of a single one.
 */
export function selectionStatement(
  selection: Selection,
  owners: Owners,
  text: string,
  { parameters, compared }: Source,
): ScopedStatement {
  const { entity, relation, visibility } = selection;
  const plannedAnew =
    relation?.kind === "junction" && owners.length === 1 && narrowingOf(selection, visibility).narrowed;
  return { ...readStatement(entity, text, parameters, compared), plannedAnew };
}

export function readStatement(
  entity: Entity,
  text: string,
  parameters: Parameters,
  compared: Iterable<Column>,
): ScopedStatement {
  const fields = Array.from(compared, (column) =>
    column.entity === entity ? column.name : `${column.entity.name}.${column.name}`,
  );
  const { values, scopes } = parameters;
  return { text, values, scopes, about: { entity: entity.name, action: "read", fields } };
}
