/*
 * Nothing says how large a result is before it comes, so its rows are weighed as they arrive. A single row can be
 * too large as well, and pg would make strings of it before anybody saw it. So the bytes of a row that is still
 * incomplete count too. PostgreSQL cannot be told to stop sending, except by hanging up.
 */
import { MemoryBudget, type MemoryShare } from "../../memory/budget";
import { rowWeight } from "../../memory/weights";
import type { RawRow } from "../connection";

/** As a string, each byte may take two. */
const WEIGHT_OF_BYTE = 2;
/** What may still arrive after a transaction's last statement. Nobody waits for a large result by then. */
const LATE_BYTES = 8 * 1024 * 1024;

/** Charges what one connection receives to the request that it is working for. */
export class RowMeter {
  private memory: MemoryShare | undefined;
  /** What has been taken for the bytes since the last whole row. */
  private incomplete = 0;

  constructor(private readonly hangUp: () => void) {}

  chargeTo(memory: MemoryShare): void {
    this.settle();
    this.memory = memory;
  }

  /** From here on the server's other requests cannot make it hang up, which would put a COMMIT in doubt. */
  stopCharging(): void {
    this.chargeTo(new MemoryBudget(LATE_BYTES).open());
  }

  readonly onBytes = ({ length }: Buffer): void => {
    if (this.take(WEIGHT_OF_BYTE * length)) this.incomplete += WEIGHT_OF_BYTE * length;
  };

  onRow(row: RawRow): void {
    this.settle();
    this.take(rowWeight(row));
  }

  /** No row is under way. */
  settle(): void {
    if (this.incomplete === 0) return;
    this.memory?.giveBack(this.incomplete);
    this.incomplete = 0;
  }

  private take(bytes: number): boolean {
    try {
      this.memory?.take(bytes);
      return true;
    } catch {
      // The share has told the operation why.
      this.hangUp();
      return false;
    }
  }
}
