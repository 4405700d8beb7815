import DataLoader from "dataloader";
import type { Connection } from "../../database/connection";
import { LostRace } from "../../errors/errors";
import { mapKeyOf } from "../../loading/map-key";
import { type Stored, withGaps } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { inputsOfComputed } from "../../model/lookups";
import { entryOf, PairMap } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { selectValues, smallValuesOf } from "../../sql/large-values";
import { equalTuple, Parameters, sqlTypesOf, tableOf } from "../../sql/text";
import { selectExpression } from "../../sql/writes/unique-indexes";
import type { ReadBudget } from "../storage/read-budget";

type Values = readonly Raw[];

/** What the tables hold today, with no rule applied: soft-deleted rows are there too. */
export class TableReads {
  private readonly loaders = new PairMap<Entity, string, DataLoader<Values, Stored[][], string>>();
  private readonly largeValues = new Map<Column, DataLoader<Values, Raw>>();
  private readonly computers = new Map<Column, DataLoader<Values, Raw>>();
  private readonly defaults = new Map<Column, Promise<Raw | undefined>>();

  constructor(
    private readonly connection: Connection,
    private readonly budget: ReadBudget,
  ) {}

  /** The rows lack their large values. */
  where(columns: readonly Column[], values: Values): Promise<Stored[][]> {
    const name = columns.map((column) => column.index).join();
    const make = (): DataLoader<Values, Stored[][], string> =>
      new DataLoader((tuples) => this.read(columns, tuples), {
        cacheKeyFn: (tuple) => mapKeyOf(columns, tuple),
      });
    return this.loaders.entry(columns[0].entity, name, make).load(values);
  }

  /** A large value of the row that has this primary key. */
  largeValue(column: Column, key: Values): Promise<Raw> {
    const readAll = async (keys: readonly Values[]): Promise<(Raw | Error)[]> => {
      const records = await this.connection.query(selectValues(column.entity, [column], keys));
      const found = new Map(records.map(([value, n]) => [Number(n) - 1, value]));
      const gone = `A ${column.entity.name} was deleted by another operation.`;
      return keys.map((_, n) => (found.has(n) ? (found.get(n) ?? null) : new LostRace(gone)));
    };
    return entryOf(this.largeValues, column, () => new DataLoader(readAll)).load(key);
  }

  /** What adding `column` would have put in a row that was gone by then; `undefined` if nothing can be said. */
  defaultOf(column: Column): Promise<Raw | undefined> {
    return entryOf(this.defaults, column, async () => {
      if (column.defaultSql === undefined || column.sequential || column.generated) {
        return column.nullable ? null : undefined;
      }
      const text = `SELECT (${column.defaultSql})::${column.type.sql}`;
      return (await this.connection.query({ text, values: [] }))[0][0];
    });
  }

  /** The value of a computed column, from those of `inputsOfComputed`. */
  compute(column: Column, inputs: Values): Promise<Raw> {
    const sql = `(${column.definition?.computation?.sql ?? "NULL"})::${column.type.sql}`;
    const computeAll = async (tuples: readonly Values[]): Promise<Raw[]> =>
      (await this.connection.query(selectExpression(sql, inputsOfComputed(column), tuples))).map(
        ([value]) => value,
      );
    return entryOf(this.computers, column, () => new DataLoader(computeAll)).load(inputs);
  }

  private async read(columns: readonly Column[], tuples: readonly Values[]): Promise<Stored[][][]> {
    const { entity } = columns[0];
    const parameters = new Parameters();
    const source = parameters.tuples(sqlTypesOf(columns), tuples, "k");
    const text =
      `SELECT ${smallValuesOf("t", entity)}, k.n FROM ${source} ` +
      `JOIN ${tableOf(entity)} t ON ${equalTuple("t", columns, "k")} ` +
      `LIMIT ${parameters.add(this.budget.affords("row") + 1, "bigint")}`;
    const about = { entity: entity.name, action: "read", fields: columns.map(({ name }) => name) } as const;
    const rows = await this.connection.query({ text, values: parameters.values, about });
    this.budget.spend("row", rows.length);
    const found = tuples.map((): Stored[][] => []);
    for (const row of rows) found[Number(row.pop()) - 1].push(withGaps(entity, row));
    return found;
  }
}
