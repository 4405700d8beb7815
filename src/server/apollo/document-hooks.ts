import type {
  BaseContext,
  GraphQLRequestContext,
  GraphQLRequestContextValidationDidStart,
  GraphQLRequestListener,
} from "@apollo/server";
import type { Documents } from "../../execution/documents/documents";
import { RequestError } from "../../execution/errors/request-error";
import type { MemoryShare } from "../../memory/budget";

/**
 * Calls the hooks from `didResolveSource` to the end of validation, around Relata's own parser and validator. As
 * in Apollo, a document that is cached is neither parsed nor validated. A refusal is left for the caller to meet.
 */
export async function announceDocument(
  documents: Documents,
  listeners: readonly GraphQLRequestListener<BaseContext>[],
  requestContext: GraphQLRequestContext<BaseContext>,
  memory: MemoryShare,
): Promise<void> {
  const context = requestContext as GraphQLRequestContextValidationDidStart<BaseContext>;
  const { source } = context;
  await Promise.all(listeners.map(async (each) => each.didResolveSource?.(context)));
  if (!listeners.some((each) => "parsingDidStart" in each || "validationDidStart" in each)) return;
  if (documents.isPrepared(source)) return;

  const parsingEnds = await Promise.all(listeners.map(async (each) => each.parsingDidStart?.(context)));
  const parseErrors = errorsOf(() => Object.assign(context, { document: documents.parse(source, memory) }));
  for (const end of parsingEnds.reverse()) await end?.(parseErrors?.[0]);
  if (parseErrors) return;

  const validationEnds = await Promise.all(listeners.map(async (each) => each.validationDidStart?.(context)));
  const validationErrors = errorsOf(() => documents.prepare(source, memory));
  for (const end of validationEnds.reverse()) await end?.(validationErrors);
}

function errorsOf(step: () => unknown): readonly Error[] | undefined {
  try {
    step();
    return undefined;
  } catch (error) {
    return error instanceof RequestError ? error.errors : [error as Error];
  }
}
