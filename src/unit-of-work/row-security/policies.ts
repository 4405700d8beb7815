import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import { entryOf } from "../../model/maps";
import type { Entity, ForeignKey } from "../../model/model";
import { selectPolicies, selectRowSecurityActive } from "../../sql/reads/row-security";

/** To whom a table's policies apply. */
interface Subjection {
  readonly caller: boolean;
  readonly server: boolean;
}

interface Policy {
  readonly command: string;
  readonly isPermissive: boolean;
  /** As SQL, in parentheses. */
  readonly condition: string;
  /** It looks at no column of its table but the foreign key's. */
  readonly goesByKey: boolean;
}

// Each transaction asks for itself, once: it has its own role, and a policy may change while the server runs.
const subjections = new WeakMap<Connection, Map<Entity, Promise<Subjection>>>();
const policies = new WeakMap<Connection, Map<ForeignKey, Promise<Policy[]>>>();

/** Also true of a view, whose rows the policies of the tables under it can hide. */
export function isUnderPolicies({ policyTables }: Entity): boolean {
  return policyTables.length > 0;
}

export function subjectionTo(connection: Connection, entity: Entity): Promise<Subjection> {
  if (!isUnderPolicies(entity)) return Promise.resolve({ caller: false, server: false });
  const known = entryOf(subjections, connection, () => new Map<Entity, Promise<Subjection>>());
  return entryOf(known, entity, async () => {
    const statement = selectRowSecurityActive(entity);
    const [[[server]], [[caller]]] = await Promise.all([
      connection.query(asServer(statement)),
      connection.query(statement),
    ]);
    return { caller: caller === "t", server: server === "t" };
  });
}

/** The caller's policies on the table that has the foreign key. */
export function policiesOn(connection: Connection, foreignKey: ForeignKey): Promise<Policy[]> {
  const known = entryOf(policies, connection, () => new Map<ForeignKey, Promise<Policy[]>>());
  return entryOf(known, foreignKey, async () => {
    const rows = await connection.query(selectPolicies(foreignKey));
    return rows.map(([command, permissive, condition, goesByKey]) => ({
      command: String(command),
      isPermissive: permissive === "t",
      condition: `(${condition})`,
      goesByKey: goesByKey === "t",
    }));
  });
}
