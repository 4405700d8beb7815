import type { MemoryShare } from "../../memory/budget";
import { WEIGHTS } from "../../memory/weights";
import { tooManyItems } from "./refusals";

/** Whether the operation may go on: it has not ended, failed or outgrown its limit of items. */
export class Status {
  private items = 0;
  private failure: { readonly error: unknown } | undefined;
  private ended = false;

  constructor(
    private readonly maxItems: number,
    private readonly memory: MemoryShare,
  ) {}

  assertRunning(): void {
    if (this.failure) throw this.failure.error;
    if (this.ended) throw new Error("This unit of work has ended. Use it only inside its own operation.");
  }

  /** Catching an edit's error does not save the operation, since half of the edit may stand. */
  fail(error: unknown): void {
    this.failure ??= { error };
  }

  async failOnError<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      this.fail(error);
      throw error;
    }
  }

  end(): void {
    this.ended = true;
  }

  get itemsLeft(): number {
    return this.maxItems - this.items;
  }

  countItems(count: number): void {
    this.checkItems(count);
    this.memory.take(count * WEIGHTS.item);
    this.items += count;
  }

  /** Refuses items that would pass the limit, without counting them yet. */
  checkItems(count: number): void {
    if (this.items + count > this.maxItems) throw tooManyItems(this.maxItems);
  }
}
