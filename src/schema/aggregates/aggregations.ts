/** Turns a field's arguments and selection into the aggregation that answers it. Only what is selected is worked out. */
import { getNamedType, type FieldNode, type GraphQLObjectType, type GraphQLResolveInfo } from "graphql";
import { collectSubfields } from "graphql/execution/collectFields";
import type { OrderBy } from "../../api/filters";
import { RelataError } from "../../errors/errors";
import { about } from "../../model/about";
import type { ColumnType } from "../../model/column-facts";
import { columnNamed } from "../../model/lookups";
import { uniqueBy } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import type { Aggregation, Grouping, GroupKey, Measure } from "../../sql/aggregates/aggregation";
import { timeZoneOf } from "../../sql/aggregates/time-zones";
import { soleField } from "../../sql/order/terms";
import { numberColumns } from "./columns";

export interface GroupArguments {
  readonly by: readonly {
    readonly field: string;
    readonly unit?: GroupKey["unit"] | null;
    readonly direction?: string | null;
  }[];
  readonly timeZone?: string | null;
  readonly orderBy?: OrderBy | null;
  readonly first?: number | null;
}

const COUNT: Measure = { kind: "count" };
const DATE_KINDS: readonly ColumnType["kind"][] = ["Date", "DateTime", "LocalDateTime"];

export function aggregationOf(
  entity: Entity,
  args: GroupArguments | undefined,
  info: GraphQLResolveInfo,
): Aggregation {
  const grouping = args && groupingOf(entity, args);
  const isKey = (column: Column): boolean => Boolean(grouping?.keys.some((key) => key.column === column));
  const selected = selectedMeasures(entity, info).filter(
    ({ kind, column }) => kind !== "key" || isKey(column),
  );
  const measures = uniqueBy(selected, ({ kind, column }) => `${kind} ${column?.index}`);
  return { measures: measures.length > 0 ? measures : [COUNT], grouping };
}

function selectedMeasures(entity: Entity, info: GraphQLResolveInfo): Measure[] {
  const { schema, fragments, variableValues } = info;
  const fieldsOf = (type: GraphQLObjectType, nodes: readonly FieldNode[]): (readonly FieldNode[])[] =>
    [...collectSubfields(schema, fragments, variableValues, type, nodes).values()].filter(
      ([{ name }]) => name.value !== "__typename",
    );
  const aggregateType = getNamedType(info.returnType) as GraphQLObjectType;
  return fieldsOf(aggregateType, info.fieldNodes).flatMap((nodes): Measure[] => {
    const kind = nodes[0].name.value as Measure["kind"];
    if (kind === "count") return [COUNT];
    const partType = getNamedType(aggregateType.getFields()[kind].type) as GraphQLObjectType;
    return fieldsOf(partType, nodes).map(([{ name }]) => ({
      kind,
      column: columnNamed(entity, name.value) as Column,
    }));
  });
}

function groupingOf(entity: Entity, { by, timeZone, orderBy, first }: GroupArguments): Grouping {
  if (by.length === 0) throw refusal(entity, 'need a field in "by". For all rows together, select aggregate');
  const keys = by.map(({ field, unit, direction }) => ({
    column: columnNamed(entity, field) as Column,
    unit: unit ?? undefined,
    descending: direction === "DESC",
  }));
  for (const [n, { column, unit }] of keys.entries()) {
    if (unit && !DATE_KINDS.includes(column.type.kind)) {
      throw refusal(entity, `cannot cut ${column.name} to a unit, because it is no date or time`, column);
    }
    if (keys.findIndex((key) => key.column === column) < n) {
      throw refusal(entity, `cannot have ${column.name} in "by" twice. Keep the smaller unit`, column);
    }
  }
  const terms = (orderBy ?? []).flatMap((entry) => groupTerms(entity, entry));
  const order = uniqueBy(terms, ({ measure }) => `${measure.kind} ${measure.column?.index}`);
  return { keys, timeZone: timeZoneOf(timeZone ?? "UTC"), order, first: first ?? undefined };
}

function groupTerms(entity: Entity, entry: unknown): Grouping["order"] {
  return soleField(entity, entry).flatMap(([name, value]) => {
    const kind = name as Measure["kind"];
    if (kind === "count") return [{ measure: COUNT, descending: value === "DESC" }];
    return soleField(entity, value).map(([field, direction]): Grouping["order"][number] => {
      const choices = numberColumns(entity);
      const column = choices.find((each) => each.name === field);
      if (column) return { measure: { kind, column }, descending: direction === "DESC" };
      const names = choices.map((each) => each.name).join(", ");
      throw refusal(entity, `cannot be ordered by the ${kind} of ${field}. Choose one of ${names}`);
    });
  });
}

function refusal({ name }: Entity, problem: string, column?: Column): RelataError {
  return new RelataError("BAD_USER_INPUT", `Groups of ${name} ${problem}.`, column && about(column));
}
