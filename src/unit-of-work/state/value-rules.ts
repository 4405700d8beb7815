import type { Context } from "../../api/hooks";
import type { Row, RowContent } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { memoize } from "../../model/maps";
import type { Column, Entity } from "../../model/model";
import { fromProperty } from "../../sql/values/codecs";

export type RuleValues = ReadonlyMap<Column, Raw>;

/** Calls the `default` and `onUpdate` rules for one operation, and remembers which values were theirs. */
export class ValueRules {
  /** The rows that the next flush will write with no further `onUpdate`: it has run, or a revert puts them back. */
  readonly stamped = new Set<Row>();
  private readonly defaults = new WeakMap<Row, RuleValues>();
  private context: Context | undefined;

  constructor(private readonly makeContext: () => Context) {}

  /** The values for one row. A rule that gives `undefined` has no entry. */
  async evaluate(rule: "default" | "onUpdate", columns: readonly Column[]): Promise<RuleValues> {
    const context = (this.context ??= this.makeContext());
    const caller = { claims: context.claims, context };
    const values = new Map<Column, Raw>();
    for (const column of columns) {
      const value = await column[rule]?.(caller);
      if (value !== undefined) values.set(column, fromProperty(column, value));
    }
    return values;
  }

  noteDefaults(row: Row, values: RuleValues): void {
    if (values.size > 0) this.defaults.set(row, values);
  }

  /** Whether a new row has these values from its defaults. They are the server's choice, and not the caller's. */
  areDefaults(row: Row, columns: readonly Column[], { values }: RowContent = row): boolean {
    const defaults = row.stored ? undefined : this.defaults.get(row);
    return (
      !!defaults &&
      columns.every((column) => defaults.has(column) && defaults.get(column) === values[column.index])
    );
  }
}

export const columnsWithDefault = memoize(({ columns }: Entity) =>
  columns.filter((column) => column.default),
);
