import type { Connection } from "../../database/connection";
import { asServer } from "../../database/transactions/caller-settings";
import { isConcrete, type Row } from "../../loading/row";
import type { Entity, ForeignKey } from "../../model/model";
import { countChildren, selectAdmitsChildren } from "../../sql/reads/row-security";
import type { Tuples } from "../../sql/text";
import { isUnderPolicies, policiesOn, subjectionTo } from "./policies";

/*
 * A total, a list's numbering and a shared orphan each depend on all the links of a row, but PostgreSQL's row
 * security drops rows from a result without a word. There are two ways to learn whether it has. A policy that looks
 * only at columns of the foreign key, such as `org_id` in `(org_id, board_id)`, treats all children of one parent
 * alike, so it can be tried on the parent's key. Or the policies may not apply to the server's own role, which can
 * then count the links. Where neither works, nobody knows.
 */

/** The links that `foreignKey` leads to, and what the caller must be able to do with them. */
export interface LinkUse {
  readonly foreignKey: ForeignKey;
  /** The rows at a junction's other end are read too. */
  readonly farKey?: ForeignKey | undefined;
  readonly toUpdate?: boolean;
}

/** The parents that have links beyond the caller's reach. Gives nothing where that cannot be known. */
export async function withHiddenLinks(
  connection: Connection,
  use: LinkUse,
  rows: readonly Row[],
): Promise<Row[] | undefined> {
  const { foreignKey, toUpdate } = use;
  const parents = rows.filter((row) => isConcrete(row.storedValues(foreignKey.referenced)));
  if (parents.length === 0) return [];
  const keys = parents.map((parent) => parent.storedValues(foreignKey.referenced));
  const [seesAll, updatesAll, farEnd] = await Promise.all([
    admitsAll(connection, foreignKey, keys, SELECT),
    !toUpdate || admitsAll(connection, foreignKey, keys, UPDATE),
    use.farKey && subjectionTo(connection, use.farKey.parent),
  ]);
  const farKey = farEnd?.caller ? use.farKey : undefined;
  if (seesAll && updatesAll && !farKey) return [];
  if (!seesAll && (await subjectionTo(connection, foreignKey.child)).server) return undefined;

  const countAll = countChildren(foreignKey, keys);
  const [all, reached] = await Promise.all([
    connection.query(seesAll ? countAll : asServer(countAll)),
    connection.query(countChildren(foreignKey, keys, { farKey, toUpdate })),
  ]);
  return parents.filter((_, n) => all[n][0] !== reached[n][0]);
}

/** Whether the server's own role is free of the policies on these links. */
export async function serverReachesAll(connection: Connection, use: LinkUse): Promise<boolean> {
  const subjections = await Promise.all(tablesOf(use).map((entity) => subjectionTo(connection, entity)));
  return subjections.every(({ server }) => !server);
}

export function mayBeHidden(use: LinkUse): boolean {
  return tablesOf(use).some(isUnderPolicies);
}

function tablesOf({ foreignKey, farKey }: LinkUse): Entity[] {
  return farKey ? [foreignKey.child, farKey.parent] : [foreignKey.child];
}

/** `pg_policy`'s letters for the commands. */
const [SELECT, UPDATE, ALL] = ["r", "w", "*"];

/** True only if it is certain that the caller's policies admit every child of these parents. */
async function admitsAll(
  connection: Connection,
  foreignKey: ForeignKey,
  parents: Tuples,
  command: string,
): Promise<boolean> {
  if (!(await subjectionTo(connection, foreignKey.child)).caller) return true;
  const policies = (await policiesOn(connection, foreignKey)).filter((it) =>
    [command, ALL].includes(it.command),
  );
  // One permissive policy must hold, and all the restrictive ones.
  const permissive = policies.filter(({ isPermissive, goesByKey }) => isPermissive && goesByKey);
  const restrictive = policies.filter(({ isPermissive }) => !isPermissive);
  if (permissive.length === 0 || restrictive.some(({ goesByKey }) => !goesByKey)) return false;

  const anyPermissive = `(${permissive.map(({ condition }) => condition).join(" OR ")})`;
  const all = [anyPermissive, ...restrictive.map(({ condition }) => condition)].join(" AND ");
  const [[admits]] = await connection.query(selectAdmitsChildren(foreignKey, parents, all));
  return admits === "t";
}
