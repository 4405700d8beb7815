import { type Lookup, lookupStatement } from "../sql/reads/lookup-statement";
import { batched } from "./batched";
import { splitKey } from "./known-rows";
import { read, type ReadContext } from "./read-context";
import type { Row } from "./row";

export type RowLoader = (key: string) => Promise<Row | null>;

/** Loads single rows by the text of their key. With `reuse`, rows that were read before need no statement. */
export function rowLoader(context: ReadContext, lookup: Lookup, reuse: boolean): RowLoader {
  const { entity, columns } = lookup;
  return batched(async (keys: readonly string[]) => {
    const known = reuse ? context.known.by(entity, columns) : undefined;
    const rows = keys.map((key) => known?.get(key) ?? null);
    const missing = [...rows.keys()].filter((n) => rows[n] === null);
    if (missing.length === 0) return rows;

    const wanted = missing.map((n) => splitKey(keys[n]));
    const seen = context.known.of(entity);
    for (const record of await read(context, entity, lookupStatement(lookup, wanted, context.visibility))) {
      const n = missing[Number(record.pop()) - 1];
      seen.push((rows[n] ??= context.rows.absorb(entity, record)));
    }
    return rows;
  });
}
