import type { GraphQLSchema } from "graphql";
import { LRUCache } from "lru-cache";
import { ConfigurationError } from "../../errors/errors";
import { type MemoryShare, unboundedMemory } from "../../memory/budget";
import { entryOf } from "../../model/maps";
import { RequestError } from "../errors/request-error";
import type { Limits } from "../limits";
import { ListedOperations } from "./listed-operations";
import { type Preparation, type PreparedDocument, prepareDocument } from "./prepare-document";

export interface DocumentPolicy {
  readonly introspection: boolean;
  /** The only documents that may run, by their ids. */
  readonly operations: ReadonlyMap<string, string> | undefined;
}

/** Where every transport gets its documents, so that none can miss the limits, `operations` or `introspection`. */
export class Documents {
  /** Bounded in characters: a tree is up to 200 times its text. */
  private readonly cache = new LRUCache<string, PreparedDocument>({
    max: 1_000,
    maxSize: 400_000,
    maxEntrySize: 100_000,
    sizeCalculation: (_prepared, text) => text.length,
  });
  private readonly listed: ListedOperations | undefined;

  constructor(
    private readonly schema: GraphQLSchema,
    private readonly limits: Limits,
    readonly policy: DocumentPolicy,
  ) {
    if (!policy.operations) return;
    for (const [id, text] of policy.operations) this.checkAtStart(id, text);
    this.listed = new ListedOperations(policy.operations, this.preparation(unboundedMemory()));
  }

  /** The text that a request's `documentId` stands for. Nothing, if it has none or the server lists none. */
  textOf({
    query,
    documentId,
  }: {
    readonly query?: unknown;
    readonly documentId?: unknown;
  }): string | undefined {
    if (!this.listed || documentId === undefined || documentId === null) return undefined;
    if (typeof documentId !== "string") throw new RequestError("BAD_REQUEST", "documentId must be a string.");
    const text = this.listed.textOf(documentId);
    // A document that comes with its id is judged like any other, and never replaced in silence.
    return query ? undefined : text;
  }

  /** Prepares each text once. What that takes is charged to `memory`. */
  prepare(text: string, memory: MemoryShare): PreparedDocument {
    return entryOf<string, PreparedDocument>(this.cache, text, () => {
      const preparation = this.preparation(memory);
      this.listed?.check(preparation, text);
      return prepareDocument(preparation, text);
    });
  }

  private preparation(memory: MemoryShare): Preparation {
    return { schema: this.schema, limits: this.limits, introspection: this.policy.introspection, memory };
  }

  private checkAtStart(id: string, text: string): void {
    try {
      this.prepare(text, unboundedMemory());
    } catch (cause) {
      const { message } = cause instanceof RequestError ? cause.errors[0] : (cause as Error);
      throw new ConfigurationError(
        `The document ${JSON.stringify(id)} of operations cannot run. ${message}`,
        { cause },
      );
    }
  }
}
