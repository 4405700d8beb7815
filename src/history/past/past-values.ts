import { isUnread } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { followsPosition, inputsOfComputed } from "../../model/lookups";
import type { Column } from "../../model/model";
import type { OrderedRelation } from "../../sql/writes/positions";
import { listsCarriedBy } from "../../unit-of-work/state/lists/carried-lists";
import type { PastLists } from "./past-lists";
import type { PastRow, PastTables } from "./past-tables";
import type { TableReads } from "./table-reads";

/** Completes a past row with what its own changes cannot tell: shifted positions, and columns added since. */
export class PastValues {
  constructor(
    private readonly past: PastTables,
    private readonly today: TableReads,
    private readonly lists: PastLists,
  ) {}

  /** One for each of `columns`. `undefined` is a required column with no default, which the row never had. */
  async of(row: PastRow, columns: readonly Column[]): Promise<(Raw | undefined)[]> {
    const recorded = columns.map((column) => row.past[column.index]);
    // A gap is a value that has not changed since.
    const values = await Promise.all(
      recorded.map(async (value, n) =>
        isUnread(value) ? this.today.largeValue(columns[n], row.key) : value,
      ),
    );
    for (const [n, column] of columns.entries()) {
      if (column.generated === "computed" && followsPosition(column)) {
        values[n] = await this.computed(row, column);
      }
      if (values[n] === undefined) values[n] = await this.today.defaultOf(column);
    }

    const lists = listsCarriedBy(row.entity).filter(({ position }) => columns.includes(position.column));
    await Promise.all(
      lists.map(async (list) => {
        const position = await this.positionIn(list, row);
        if (position !== undefined) values[columns.indexOf(list.position.column)] = position;
      }),
    );
    return values;
  }

  /** What follows a position is not recorded either. */
  private async computed(row: PastRow, column: Column): Promise<Raw> {
    const inputs = await this.of(row, inputsOfComputed(column));
    return this.today.compute(
      column,
      inputs.map((value) => value ?? null),
    );
  }

  /** Renumbering is not recorded row by row, so a past position comes from the past list. */
  private async positionIn(list: OrderedRelation, row: PastRow): Promise<Raw | undefined> {
    const owner = await this.past.parentOf(row, list.foreignKey);
    return owner && this.lists.positionOf(owner, list, row);
  }
}
