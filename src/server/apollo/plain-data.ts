import { type FormattedExecutionResult, type OperationDefinitionNode, OperationTypeNode } from "graphql";
import type { OperationResult } from "../../execution/request";
import type { MemoryShare } from "../../memory/budget";
import { parsedWeight } from "../../memory/weights";
import { parseJson } from "../../sql/values/exact-json";

type Data = Record<string, unknown> | null;

/**
 * An operation's data is JSON by the time it has committed, and plugins are given it as objects again. The answer
 * to an introspection, which is made once, is read back only if a plugin looks at it.
 */
export class PlainData {
  value: Data = null;
  private unread: Buffer | undefined;
  private shownIn: FormattedExecutionResult | undefined;

  constructor(
    private readonly result: OperationResult,
    { operation }: OperationDefinitionNode,
    private readonly memory: MemoryShare,
  ) {
    this.unread = result.sharedResponse;
    if (!this.unread) this.read(operation === OperationTypeNode.QUERY);
  }

  showIn(response: FormattedExecutionResult): void {
    if (!this.unread) return;
    this.shownIn = Object.defineProperty(response, "data", {
      get: () => (this.unread ? this.read(false) : this.value),
      set: (value: Data) => {
        this.unread = undefined;
        this.value = value;
      },
    });
  }

  /** The shared bytes, if they still stand for this response's data. */
  unreadResponseIn(response: FormattedExecutionResult): Buffer | undefined {
    return response === this.shownIn ? this.unread : undefined;
  }

  /** A mutation has committed, so it is too late to refuse it for lack of memory. */
  private read(mayRefuse: boolean): Data {
    const { data } = this.result;
    // The objects, and their text once more.
    const weight = parsedWeight(data) + data.length;
    if (mayRefuse) this.memory.take(weight);
    else this.memory.keepOnly(this.memory.held + weight);
    this.unread = undefined;
    this.value = parseJson(data) as Data;
    return this.value;
  }
}
