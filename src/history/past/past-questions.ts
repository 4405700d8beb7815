import DataLoader from "dataloader";
import type { Filter } from "../../api/filters";
import type { Connection } from "../../database/connection";
import type { Raw } from "../../model/column-facts";
import { columnNamed, relationNamed } from "../../model/lookups";
import { entryOf, PairMap } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { filterCondition } from "../../sql/filters/filter";
import { EVERYTHING } from "../../sql/filters/filter-context";
import { columnOf, columnsOf, Parameters, sqlTypesOf, tableOf, type Tuples } from "../../sql/text";
import { compareRaw } from "../../sql/values/codecs";
import type { RowKey } from "./past-tables";

type Values = readonly (Raw | undefined)[];

/** Only PostgreSQL knows the order of these: it depends on a collation, or on a type of its own. */
const SORTED_BY_DATABASE = new Set(["String", "Text", "List", "JSON", "Bytes"]);

/** What only PostgreSQL can say about rows that it no longer holds. They are sent to it as parameters. */
export class PastQuestions {
  private readonly sorters = new Map<Entity, DataLoader<readonly RowKey[], Map<string, number>>>();
  private readonly filters = new PairMap<Entity, Filter, DataLoader<Values, boolean>>();
  private readonly valueSorters = new Map<Column, DataLoader<readonly Raw[], number>>();

  constructor(private readonly connection: Connection) {}

  /** The value's place among all that are asked about in the same tick. Equal values have one place. */
  placeOf(column: Column, value: Raw): Promise<number> {
    const newSorter = (): DataLoader<readonly Raw[], number> =>
      new DataLoader((values) => this.place(column, values), { cache: false });
    // In a tuple, because a loader takes no null.
    return entryOf(this.valueSorters, column, newSorter).load([value]);
  }

  /** Compares any two of `rows` by their primary keys. */
  async keyOrder(entity: Entity, rows: readonly RowKey[]): Promise<(a: RowKey, b: RowKey) => number> {
    const { primaryKey } = entity;
    if (!primaryKey.some(({ type }) => SORTED_BY_DATABASE.has(type.kind))) {
      return (a, b) =>
        primaryKey.reduce((order, column, n) => order || compareRaw(column, a.key[n], b.key[n]), 0);
    }
    const sorter = entryOf(this.sorters, entity, () => new DataLoader((lists) => this.rank(entity, lists)));
    const ranks = await sorter.load(rows);
    return (a, b) => (ranks.get(a.pastKey) ?? 0) - (ranks.get(b.pastKey) ?? 0);
  }

  /** Whether a row with `values` in the filter's `testedColumns` passes it. */
  matches(filter: Filter, columns: readonly Column[], values: Values): Promise<boolean> {
    return this.filters
      .entry(columns[0].entity, filter, () => new DataLoader((rows) => this.test(filter, columns, rows)))
      .load(values);
  }

  private async rank(entity: Entity, lists: readonly (readonly RowKey[])[]): Promise<Map<string, number>[]> {
    const rows = lists.flat();
    const parameters = new Parameters();
    const source = asTable(
      entity.primaryKey,
      rows.map(({ key }) => key),
      parameters,
    );
    const text = `SELECT "#" FROM ${source} ORDER BY ${columnsOf("past", entity.primaryKey)}`;
    const sorted = await this.connection.query({ text, values: parameters.values });
    const ranks = new Map(sorted.map(([n], rank) => [rows[Number(n) - 1].pastKey, rank]));
    return lists.map(() => ranks);
  }

  private async place(column: Column, values: Tuples): Promise<number[]> {
    const parameters = new Parameters();
    const source = asTable([column], values, parameters);
    const text = `SELECT rank() OVER (ORDER BY ${columnOf("past", column)}) FROM ${source} ORDER BY "#"`;
    return (await this.connection.query({ text, values: parameters.values })).map(([rank]) => Number(rank));
  }

  private async test(
    filter: Filter,
    columns: readonly Column[],
    rows: readonly Values[],
  ): Promise<boolean[]> {
    const { entity } = columns[0];
    const parameters = new Parameters();
    const tuples = rows.map((values) => values.map((value) => value ?? null));
    const source = asTable(columns, tuples, parameters);
    const condition = filterCondition(entity, filter, "past", { parameters, visibility: EVERYTHING });
    const text = `SELECT "#" FROM ${source} WHERE ${condition}`;
    const found = await this.connection.query({ text, values: parameters.values });
    const matching = new Set(found.map(([n]) => Number(n) - 1));
    return rows.map((_, n) => matching.has(n));
  }
}

/**
 * The columns that a filter tests, after the primary key, so that there always is one. `undefined` if it follows
 * a relation, since it would look at today's rows there.
 */
export function testedColumns(entity: Entity, filter: Filter): Column[] | undefined {
  const columns = new Set(entity.primaryKey);
  for (const name of fieldsIn(filter)) {
    const column = columnNamed(entity, name);
    if (!column || relationNamed(entity, name)?.name === name) return undefined;
    columns.add(column);
  }
  return [...columns];
}

function fieldsIn(filter: unknown): string[] {
  return Object.entries(filter as Filter).flatMap(([name, inner]) =>
    ["and", "or", "not"].includes(name) ? [inner].flat().flatMap(fieldsIn) : name,
  );
}

/** The table `past`, with the rows' numbers in `"#"`. The empty read of the real table lends its columns' names and collations. */
export function asTable(
  columns: readonly Column[],
  tuples: readonly (readonly Raw[])[],
  parameters: Parameters,
): string {
  const template = `SELECT ${columnsOf("t", columns)}, 0 AS "#" FROM ${tableOf(columns[0].entity)} t WHERE false`;
  return `(${template} UNION ALL SELECT * FROM ${parameters.tuples(sqlTypesOf(columns), tuples, "k")}) past`;
}
