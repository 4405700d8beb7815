import type { Statement } from "../../database/connection";
import type { Entity, ForeignKey } from "../../model/model";
import { allOf, exists } from "../conditions";
import { whenCondition } from "../filters/when";
import {
  columnsOf,
  equalColumns,
  equalTuple,
  Parameters,
  quote,
  sqlTypesOf,
  tableNameOf,
  tableOf,
  type Tuples,
} from "../text";
import { lockClause } from "../writes/locks";

const USING = "pg_get_expr(p.polqual, p.polrelid)";

// pg_depend lists the columns of USING and WITH CHECK together, and has nothing for a use of the whole row.
const POLICIES = `
  SELECT p.polcmd, p.polpermissive, ${USING}, p.polqual::text NOT LIKE '%:varattno 0 %' AND NOT EXISTS (
      SELECT FROM pg_depend d JOIN pg_attribute a ON a.attrelid = d.refobjid AND a.attnum = d.refobjsubid
      WHERE d.classid = 'pg_policy'::regclass AND d.objid = p.oid AND d.refclassid = 'pg_class'::regclass
        AND d.refobjid = p.polrelid AND a.attname <> ALL ($2::name[]) AND strpos(${USING}, quote_ident(a.attname)) > 0)
  FROM pg_policy p
  WHERE p.polrelid = $1::regclass AND p.polqual IS NOT NULL AND EXISTS (
    SELECT FROM unnest(p.polroles) r WHERE CASE r WHEN 0 THEN true ELSE pg_has_role(r, 'USAGE') END)
  ORDER BY p.oid`;

/** Gives whether policies apply to the current role where it reads the entity. As a rule, they spare a table's owner. */
export function selectRowSecurityActive(entity: Entity): Statement {
  if (!entity.isView) {
    return { text: "SELECT row_security_active($1::regclass)", values: [tableNameOf(entity)] };
  }
  const text = "SELECT bool_or(row_security_active(source)) FROM unnest($1::oid[]) source";
  return { text, values: [entity.policyTables.map(String)] };
}

/**
 * Gives the current role's policies on the child's table: the command's letter, whether it is permissive, the
 * condition, and whether that looks at no column but the foreign key's.
 */
export function selectPolicies({ child, columns }: ForeignKey): Statement {
  return { text: POLICIES, values: [tableNameOf(child), columns.map(({ sqlName }) => sqlName)] };
}

/** Gives whether `condition`, which is PostgreSQL's own text of policies, admits any child of all these parents. */
export function selectAdmitsChildren(
  { child, columns, referenced }: ForeignKey,
  parents: Tuples,
  condition: string,
): Statement {
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(referenced), parents, "k");
  const values = columns.map(({ type, sqlName }, n) => `k.v${n}::${type.sql} AS ${quote(sqlName)}`);
  return {
    text: `SELECT bool_and((${condition}) IS TRUE) FROM (SELECT ${values.join(", ")} FROM ${source}) ${quote(child.table)}`,
    values: parameters.values,
    about: { entity: child.name, action: "read", fields: [] },
  };
}

/**
 * Gives the number of each parent's children. With `farKey`, one counts only if the row at its other end can be
 * seen too. With `toUpdate`, only if it may be updated: a lock applies the policies for that.
 */
export function countChildren(
  { child, columns, referenced, when }: ForeignKey,
  parents: Tuples,
  { farKey, toUpdate }: { readonly farKey?: ForeignKey; readonly toUpdate?: boolean } = {},
): Statement {
  const parameters = new Parameters();
  const source = parameters.tuples(sqlTypesOf(referenced), parents, "k");
  const conditions = [equalTuple("c", columns, "k"), whenCondition({ when }, "c", parameters)];
  if (farKey) {
    const hasEnd = exists(`${tableOf(farKey.parent)} f`, [
      equalColumns("f", farKey.referenced, "c", farKey.columns),
    ]);
    conditions.push(`(${hasEnd} OR num_nulls(${columnsOf("c", farKey.columns)}) > 0)`);
  }
  const lock = lockClause(toUpdate ? "write" : "none", "c", true);
  const children = `SELECT FROM ${tableOf(child)} c WHERE ${allOf(conditions)}${lock}`;
  return {
    text: `SELECT (SELECT count(*) FROM (${children}) s) FROM ${source} ORDER BY k.n`,
    values: parameters.values,
    about: { entity: child.name, action: "read", fields: [] },
  };
}
