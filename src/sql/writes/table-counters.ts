import type { Statement } from "../../database/connection";

/**
 * Gives, for each table in turn, how many rows this connection has inserted, updated and deleted there; nulls if
 * PostgreSQL does not count. It needs no right to read the table. Only a difference within a transaction has meaning.
 */
export function selectTableCounters(oids: readonly number[]): Statement {
  const counters = ["inserted", "updated", "deleted"].map(
    (name) =>
      `sum(pg_stat_get_xact_tuples_${name}(coalesce(p.relid::oid, t.oid))) FILTER (WHERE current_setting('track_counts')::bool)`,
  );
  const leaves =
    "unnest($1::oid[]) WITH ORDINALITY t(oid, n) LEFT JOIN LATERAL pg_partition_tree(t.oid) p ON TRUE";
  return {
    text: `SELECT ${counters.join(", ")} FROM ${leaves} GROUP BY t.n ORDER BY t.n`,
    values: [oids.map(String)],
  };
}
