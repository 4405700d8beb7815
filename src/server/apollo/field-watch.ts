/*
 * For `willResolveField`, Apollo wraps the schema's resolvers, and hides a function in the context value for them
 * to call. Resolvers here get a new context for each attempt, so that function is carried over. This is the one
 * place that relies on how Apollo does it.
 */
import type { BaseContext, GraphQLFieldResolverParams } from "@apollo/server";
import { type GraphQLError, type GraphQLResolveInfo, responsePathAsArray } from "graphql";
import { restoreOperation } from "../../schema/resolvers/operation-as-sent";

type Ended = (error: Error | null, result?: unknown) => void;
type WillResolveField = (parameters: GraphQLFieldResolverParams<unknown, BaseContext>) => Ended;

const DISPATCHER = "apolloServerExecutionDispatcherWillResolveField";

export class FieldWatch {
  /** For the context of resolvers. */
  readonly entries: object;
  private readonly running = new Map<GraphQLResolveInfo, Ended>();

  private constructor(key: symbol, willResolveField: WillResolveField) {
    const watch: WillResolveField = (parameters) => {
      const info = restoreOperation(parameters.info);
      this.running.set(info, willResolveField(parameters));
      return (error, result) => this.end(info, error, result);
    };
    this.entries = { [key]: watch };
  }

  /** Nothing, unless a plugin has asked to hear of this operation's fields. */
  static in(contextValue: object): FieldWatch | undefined {
    const key = Object.getOwnPropertySymbols(contextValue).find(
      ({ description }) => description === DISPATCHER,
    );
    return key && new FieldWatch(key, Reflect.get(contextValue, key) as WillResolveField);
  }

  /** When an operation is stopped, as a mutation is by its first error, the fields under way never finish. */
  endAll(errors: readonly GraphQLError[] = []): void {
    for (const info of [...this.running.keys()]) {
      const path = responsePathAsArray(info.path).join();
      const own = errors.find((error) => error.path?.join() === path);
      this.end(info, own?.originalError ?? own ?? new Error("The field was abandoned."));
    }
  }

  private end(info: GraphQLResolveInfo, error: Error | null, result?: unknown): void {
    const ended = this.running.get(info);
    this.running.delete(info);
    ended?.(error, result);
  }
}
