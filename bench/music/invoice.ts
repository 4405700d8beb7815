import assert from "node:assert/strict";
import { isDeepStrictEqual } from "node:util";
import { range } from "../harness/numbers";
import type { Database } from "../harness/postgres";
import type { Line } from "../peers/store";
import { STORE_TRACKS } from "./data";
import { REPLACE_LINES } from "./documents";
import type { Exchange } from "./workload";

const DEFAULT_PAGE_SIZE = 100;

/** An invoice as it should be. No two replacements give it the same lines. */
export class Invoice {
  private lines: Line[] = [];
  private linesMade = 0;

  private constructor(
    private readonly database: Database,
    readonly id: number,
  ) {}

  static async create(database: Database): Promise<Invoice> {
    const [{ id }] = await database.rows<{ id: number }>(
      "INSERT INTO invoice (customer, issued_on) VALUES ('Measured', '2024-01-01') RETURNING id",
    );
    return new Invoice(database, id);
  }

  /** Orphans every line, and creates `count` new ones. */
  replaceLines(count: number): Exchange {
    this.lines = range(count, this.linesMade).map((serial) => ({
      trackId: 1 + (serial % STORE_TRACKS),
      unitPrice: `${serial % 3}.99`,
      quantity: 1 + serial,
    }));
    this.linesMade += count;
    const nodes = this.lines.slice(0, DEFAULT_PAGE_SIZE);
    return {
      request: {
        query: REPLACE_LINES,
        variables: { id: this.id, items: this.lines.map((create) => ({ create })) },
      },
      data: { edit: { invoice: { id: this.id, invoiceLines: { nodes } } } },
      writes: true,
    };
  }

  async checkState(): Promise<void> {
    const stored = await this.database.rows<Line>(
      `SELECT track_id AS "trackId", unit_price AS "unitPrice", quantity
       FROM invoice_line WHERE invoice_id = $1 ORDER BY id`,
      [this.id],
    );
    assert.ok(isDeepStrictEqual(stored, this.lines), "An invoice holds the wrong lines.");
  }
}
