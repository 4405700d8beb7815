import { equalIn, hasOpaqueEquality, mapKeyOf } from "../../loading/map-key";
import type { Cell } from "../../loading/row";
import { PairMap } from "../../model/maps";
import type { Column, UniqueIndex } from "../../model/model";
import type { Index } from "../../sql/writes/lookups";

// Are "Malmö" and "Malmo" one key? Do "Ann" and "ANN" clash under an index on `lower(name)`? Only PostgreSQL knows.
// So such values are noted as they are compared, and count as different until the store has asked about them.

/** What holds values equal: a column's type and collation, or an index's definition. */
export type Comparer = Column | UniqueIndex;

/** The values that one comparer has met. */
export interface Question {
  readonly comparer: Comparer;
  readonly tuples: readonly (readonly Cell[])[];
  /** Takes, by a tuple's number, that of the first equal one. A tuple with no entry is equal to none. */
  answer(firstEqual: ReadonlyMap<number, number>): void;
}

interface Met {
  readonly cells: readonly Cell[];
  /** That of the first equal value. Absent for a row that a partial index leaves out. */
  mapKey: string | undefined;
}

export class Equality {
  /** Rises whenever an answer changes a map key. */
  version = 0;
  private readonly met = new PairMap<Comparer, string, Met>();
  private readonly unasked = new Set<Comparer>();

  get hasQuestions(): boolean {
    return this.unasked.size > 0;
  }

  /** Equal for the rows that the index holds to be one. Absent for a row that is not in it. */
  keyIn(index: Index, cells: readonly Cell[]): string | undefined {
    const { definition, comparedAs } = index;
    return definition
      ? this.meet(definition, exactKeyIn(index, cells), cells)
      : this.keyOf(comparedAs, cells);
  }

  /** As `mapKeyOf`, with all that PostgreSQL has said. */
  keyOf(columns: readonly Column[], cells: readonly Cell[]): string {
    if (!columns.some(hasOpaqueEquality)) return mapKeyOf(columns, cells);
    return mapKeyOf(
      columns,
      columns.map((column, n) => this.firstSpelling(column, cells[n])),
    );
  }

  areEqual(column: Column, a: Cell, b: Cell): boolean {
    return a === b || equalIn(column, this.firstSpelling(column, a), this.firstSpelling(column, b));
  }

  takeQuestions(): Question[] {
    const comparers = [...this.unasked];
    this.unasked.clear();
    return comparers.map((comparer) => {
      const met = [...this.met.under(comparer)];
      const answer: Question["answer"] = (firstEqual) => {
        met.forEach(([, value], n) => {
          const first = firstEqual.get(n);
          const mapKey = first === undefined ? undefined : met[first][0];
          if (value.mapKey !== mapKey) this.version++;
          value.mapKey = mapKey;
        });
      };
      return { comparer, tuples: met.map(([, { cells }]) => cells), answer };
    });
  }

  private firstSpelling(column: Column, cell: Cell): Cell {
    return typeof cell === "string" && hasOpaqueEquality(column) ? this.meet(column, cell, [cell]) : cell;
  }

  private meet(comparer: Comparer, mapKey: string, cells: readonly Cell[]): string | undefined {
    const met = this.met.under(comparer);
    const known = met.get(mapKey);
    if (known) return known.mapKey;
    met.set(mapKey, { cells, mapKey });
    // A lone value has nothing to equal, but may lie outside a partial index.
    if (met.size > 1 || "predicate" in comparer) this.unasked.add(comparer);
    return mapKey;
  }
}

/** Equal for the same values, whatever else the index holds equal. A null is not a column left to its default. */
export function exactKeyIn({ comparedAs, definition }: Index, cells: readonly Cell[]): string {
  const mapKey = mapKeyOf(comparedAs, cells);
  return definition ? `${mapKey} ${cells.map((cell) => (cell === undefined ? "d" : "-")).join("")}` : mapKey;
}
