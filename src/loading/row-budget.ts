import { RelataError } from "../errors/errors";

/** Bounds the rows that pages bring into memory, however many fields ask for them at once. */
export class RowBudget {
  private spent = 0;
  /** The loads that run together, and the most rows that they could bring. */
  private wave: Promise<unknown>[] = [];
  private waveRows = 0;
  private earlierWaves: Promise<unknown> | undefined;

  constructor(private readonly limit: number) {}

  get left(): number {
    return Math.max(0, this.limit - this.spent);
  }

  /** Runs `load` at once, unless the loads before it could use up the budget: then it waits to see. */
  admit<T>(mostRows: number, load: () => Promise<T>): Promise<T> {
    if (this.wave.length > 0 && this.waveRows + mostRows > this.limit) {
      this.earlierWaves = Promise.allSettled(this.wave);
      this.wave = [];
      this.waveRows = 0;
    }
    const result = this.earlierWaves ? this.earlierWaves.then(load) : load();
    this.wave.push(result);
    this.waveRows += mostRows;
    return result;
  }

  spend(rows: number): void {
    this.spent += rows;
  }

  check(subject: string): void {
    if (this.spent <= this.limit) return;
    const message = `With ${subject}, the response would have more than ${this.limit} objects.`;
    throw new RelataError(
      "LIMIT_EXCEEDED",
      `${message} Ask for smaller pages, or raise limits.responseObjects.`,
    );
  }
}
