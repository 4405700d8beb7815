import { LRUCache } from "lru-cache";
import type { Statement } from "../../database/connection";
import { entryOf, memoize } from "../../model/maps";

/** A statement without its values. */
type Template = Omit<Statement, "values">;

/** Clients choose the columns of an insert or update, so there may be very many. */
const VARIANTS_PER_PART = 100;

const templatesOf = memoize(
  (_modelPart: object) => new LRUCache<string, Template>({ max: VARIANTS_PER_PART }),
);

/**
 * Writes a statement's text once for each part of the model and `variant`, which must tell apart all else that
 * the text depends on. Being the same string each time, it is also found at once among those prepared.
 */
export function fromTemplate(
  modelPart: object,
  variant: string,
  values: readonly unknown[],
  write: () => Template,
): Statement {
  const { text, about } = entryOf<string, Template>(templatesOf(modelPart), variant, write);
  return { text, values, about };
}
