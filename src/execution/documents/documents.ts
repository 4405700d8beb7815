import type { DocumentNode, GraphQLSchema } from "graphql";
import { LRUCache } from "lru-cache";
import { ConfigurationError } from "../../errors/errors";
import { type MemoryShare, unboundedMemory } from "../../memory/budget";
import { entryOf } from "../../model/maps";
import { badRequest, RequestError } from "../errors/request-error";
import type { Limits } from "../limits";
import { ListedOperations } from "./listed-operations";
import { checkHash, PersistedQueries } from "./persisted-queries";
import { parseBounded, type Preparation, type PreparedDocument, prepareDocument } from "./prepare-document";

export interface DocumentPolicy {
  readonly introspection: boolean;
  /** The only documents that may run, by their ids. */
  readonly operations: ReadonlyMap<string, string> | undefined;
}

/** The ways in which a request can name its document. */
export interface DocumentSource {
  readonly query: string | undefined;
  /** Means nothing to a server without `operations`. */
  readonly documentId: unknown;
  /** Of a persisted query. */
  readonly hash: string | undefined;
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
  private readonly persisted = new PersistedQueries();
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

  /** The text that a request sent, or that its id or hash stands for. */
  textOf({ query, documentId, hash }: DocumentSource): string {
    const listedText = this.listedText(documentId);
    // A document that comes with its id is judged like any other, and never replaced in silence.
    if (query !== undefined) {
      if (hash !== undefined) checkHash(hash, query);
      return query;
    }
    if (listedText !== undefined) return listedText;
    // Clients with a list of documents send the id in the hash's place.
    if (hash !== undefined) return this.policy.operations?.get(hash) ?? this.persisted.textOf(hash);
    throw badRequest("The request needs a query, as a string.");
  }

  /** Keeps a text that came with its hash, once it has been prepared: what cannot run takes no room. */
  persist({ query, hash }: DocumentSource): void {
    if (query !== undefined && hash !== undefined) this.persisted.keep(hash, query);
  }

  /** Prepares each text once. What that takes is charged to `memory`. */
  prepare(text: string, memory: MemoryShare): PreparedDocument {
    return entryOf<string, PreparedDocument>(this.cache, text, () => {
      const preparation = this.preparation(memory);
      this.listed?.check(preparation, text);
      return prepareDocument(preparation, text);
    });
  }

  isPrepared(text: string): boolean {
    return this.cache.has(text);
  }

  /** Only the first step of `prepare`, for plugins that watch the steps. */
  parse(text: string, memory: MemoryShare): DocumentNode {
    return parseBounded(this.preparation(memory), text, false);
  }

  private listedText(documentId: unknown): string | undefined {
    if (!this.listed || documentId === undefined || documentId === null) return undefined;
    if (typeof documentId !== "string") throw badRequest("documentId must be a string.");
    return this.listed.textOf(documentId);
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
