import { type Lookup, lookupStatement } from "../sql/reads/lookup-statement";
import { projectionOf, type Wanted } from "../sql/reads/projection";
import { batched } from "./batched";
import { splitKey } from "./known-rows";
import { read, type ReadContext } from "./read-context";
import type { Row } from "./row";
import { projectedRow } from "./unread";

export type RowLoader = (key: string) => Promise<Row | null>;

/** Loads single rows by the text of their key. With `reuse`, rows that were read before with these columns need no statement. */
export function rowLoader(
  context: ReadContext,
  lookup: Lookup,
  wanted: Wanted | undefined,
  reuse: boolean,
): RowLoader {
  const { entity, columns } = lookup;
  const projection = projectionOf(entity, wanted, context.mayEdit);
  const suffices = (row: Row): boolean => !row.stale && row.hasRead(wanted?.columns ?? entity.columns);
  return batched(async (keys: readonly string[]) => {
    const known = reuse ? context.known.by(entity, columns) : undefined;
    const rows = keys.map((key) => {
      const row = known?.get(key);
      return row && suffices(row) ? row : null;
    });
    const missing = [...rows.keys()].filter((n) => rows[n] === null);
    if (missing.length === 0) return rows;

    const tuples = missing.map((n) => splitKey(keys[n]));
    const seen = context.known.of(entity);
    for (const record of await read(
      context,
      entity,
      lookupStatement(lookup, projection, tuples, context.visibility),
    )) {
      const n = missing[Number(record.pop()) - 1];
      seen.push((rows[n] ??= context.rows.absorb(entity, projectedRow(projection, record))));
    }
    return rows;
  });
}
