import type { Connection, RawRow } from "../../../database/connection";
import type { Raw } from "../../../model/column-facts";
import { groupBy, memoize } from "../../../model/maps";
import type { Entity, Model } from "../../../model/model";
import { quote } from "../../../sql/text";

/*
 * A statement can read more tables than it names: a view reads its query's, and a policy of row security those
 * that it looks at. The catalogue knows them, unless a function is in the way.
 */

const NAME = `format('"%s"."%s"', replace(n.nspname, '"', '""'), replace(c.relname, '"', '""'))`;

// A null stands for a function that may read anything. A partition's rows are recorded as its parent's.
const READS = `
  WITH edge(reader, read) AS (
    SELECT reader, CASE refclassid WHEN 'pg_class'::regclass THEN refobjid END
    FROM (
      SELECT 'pg_rewrite'::regclass, oid, ev_class FROM pg_rewrite WHERE ev_type = '1'
      UNION ALL SELECT 'pg_policy'::regclass, oid, polrelid FROM pg_policy) part(class, id, reader)
    JOIN pg_depend ON classid = class AND objid = id
    WHERE refclassid = 'pg_class'::regclass
      OR refclassid = 'pg_proc'::regclass AND (SELECT provolatile FROM pg_proc WHERE oid = refobjid) <> 'i'
    UNION SELECT inhparent, inhrelid FROM pg_inherits
    UNION SELECT inhrelid, inhparent FROM pg_inherits),
  named AS (SELECT c.oid, ${NAME} AS name FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace)
  SELECT a.name, b.name FROM edge JOIN named a ON a.oid = reader LEFT JOIN named b ON b.oid = read`;

const FILTERED_FOR_THE_SERVER = `
  SELECT ${NAME} FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relrowsecurity AND row_security_active(c.oid)`;

/** What reading each of the model's tables amounts to. */
export class TableFacts {
  private readonly entities: ReadonlyMap<string, Entity>;

  private constructor(
    model: Model,
    private readonly reads: ReadonlyMap<Raw, readonly RawRow[]>,
    private readonly filtered: ReadonlySet<Raw>,
  ) {
    this.entities = new Map(model.entities.map((entity) => [qualifiedName(entity), entity]));
  }

  static async load(connection: Connection, model: Model): Promise<TableFacts> {
    const [reads, filtered] = await Promise.all(
      [READS, FILTERED_FOR_THE_SERVER].map((text) => connection.query({ text, values: [] })),
    );
    return new TableFacts(
      model,
      groupBy(reads, ([reader]) => reader),
      new Set(filtered.flat()),
    );
  }

  /** By its name in a statement. */
  named(name: string): Entity | undefined {
    return this.entities.get(name);
  }

  /** Whether row security may keep the server itself from finding a row. */
  hidesRows(entity: Entity): boolean {
    return this.filtered.has(qualifiedName(entity));
  }

  /** The other entities that are read along with this one. */
  readonly readBehind = memoize((entity: Entity): Entity[] | "unknown" => {
    const reached = new Set([qualifiedName(entity)]);
    for (const name of reached) {
      for (const [, read] of this.reads.get(name) ?? []) {
        if (read === null) return "unknown";
        reached.add(read);
      }
    }
    return [...reached].slice(1).flatMap((name) => this.named(name) ?? []);
  });
}

function qualifiedName({ schema, table }: Entity): string {
  return `${quote(schema)}.${quote(table)}`;
}
