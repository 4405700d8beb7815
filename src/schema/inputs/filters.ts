import { entityTypes, valueTypes } from "../../model/generated-names";
import type { Column, Entity } from "../../model/model";
import { type Hop, isSingle } from "../../sql/order/terms";
import { visibleColumns, visibleRelations } from "../capabilities";
import { field, inputType, type Maybe, type TypeDefinition, type ValueDefinition } from "../definitions";
import { type Shape, shapeOf } from "../outputs/columns";

export function defineFilters(entity: Entity): TypeDefinition[] {
  const { filter, toManyFilter } = entityTypes(entity.name);
  const columns = visibleColumns(entity);
  return [
    inputType(filter, `Conditions on ${entity.name} rows. All that are given must hold.`, [
      ...columns.map((column) => valueFilter(column.name, column)),
      ...visibleRelations(entity).map((relation) => relationFilter({ relation })),
      ...entity.views.map((view) => relationFilter({ relation: view.relation, view })),
      ...entity.proxies
        .filter(({ kind }) => kind === "field")
        .map(({ name, column }) => valueFilter(name, column)),
      field("and", `[${filter}!]`, "All of these hold."),
      field("or", `[${filter}!]`, "At least one of these holds."),
      field("not", filter, "This does not hold."),
    ]),
    inputType(toManyFilter, `Conditions on a collection of ${entity.name} rows.`, [
      field("some", filter, "At least one item matches."),
      field("every", filter, "Every item matches, as in an empty collection."),
      field("none", filter, "No item matches."),
    ]),
  ];
}

function valueFilter(name: string, column: Column): ValueDefinition {
  return field(name, filterName(column), `Conditions on \`${name}\`.`);
}

function relationFilter(hop: Hop): ValueDefinition {
  const { relation, view } = hop;
  const { name } = view ?? relation;
  const { filter, toManyFilter } = entityTypes(relation.target.name);
  return isSingle(hop)
    ? field(name, filter, `\`${name}\` exists and matches. Null: there is none.`)
    : field(name, toManyFilter, `Conditions on the items of \`${name}\`.`);
}

/** One filter for each type of value that `columns` have. */
export function defineValueFilters(columns: readonly Column[], lean: boolean): TypeDefinition[] {
  const shapes = new Map(columns.map((column) => [filterName(column), operandShape(column)]));
  return [...shapes].map(([name, shape]) => {
    const type = shape.depth > 0 ? `[${shape.name}]` : shape.name;
    const description = `Conditions on a \`${type}\` value. All that are given must hold.`;
    return inputType(name, description, [...operators(shape, type), ...(lean ? [] : searches(shape, type))]);
  });
}

function filterName(column: Column): string {
  const { name, kind, depth } = operandShape(column);
  const names = valueTypes(kind === "Text" ? kind : name);
  return depth > 0 ? names.listFilter : names.filter;
}

/** A list of lists is written as JSON, so that each depth needs no filter type of its own. */
function operandShape(column: Column): Shape {
  const shape = shapeOf(column);
  return shape.depth > 1 ? { name: "JSON", kind: "JSON", depth: 0 } : shape;
}

function operators({ kind, depth }: Shape, type: string): ValueDefinition[] {
  // type-graphql gives all the levels of a list one nullability, and an array's elements can be null.
  const choices = depth > 0 ? `[${type}]` : `[${type}!]`;
  const equality = [
    field("eq", type, "Equals this."),
    field("ne", type, "Has a value, and it differs from this."),
    field("in", choices, "Equals one of these."),
    field("notIn", choices, "Has a value, and it is none of these."),
  ];
  const order = [
    field("lt", type, "Is less than this."),
    field("lte", type, "Is at most this."),
    field("gt", type, "Is greater than this."),
    field("gte", type, "Is at least this."),
  ];
  const patterns = [
    field("contains", type, "Contains this text, taken literally."),
    field("startsWith", type, "Starts with this text, taken literally."),
    field("endsWith", type, "Ends with this text, taken literally."),
    field("like", type, "Matches this SQL pattern, in which `%` is any text and `_` any character."),
    field("ilike", type, "As `like`, but in upper or lower case alike."),
  ];
  return [
    ...equality,
    ...(depth === 0 && kind !== "JSON" && kind !== "Boolean" ? order : []),
    field("isNull", "Boolean", "`true`: is null. `false`: is not null."),
    ...(depth === 0 && kind === "String" ? patterns : []),
  ];
}

function searches({ kind, depth }: Shape, type: string): Maybe<ValueDefinition>[] {
  if (depth > 0) {
    return [
      field("contains", type, "Has all of these."),
      field("overlaps", type, "Has at least one of these."),
    ];
  }
  return [
    kind === "JSON" &&
      field("contains", type, "Has these keys and elements, at the same depth, and maybe more."),
    (kind === "String" || kind === "Text") &&
      field(
        "search",
        "String",
        'Has these words, as in a web search: `red "fast car" -old`, or `red or blue`.',
      ),
  ];
}
