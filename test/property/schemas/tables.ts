import type { App } from "../../support/app";
import { type Design, hasSoftLinks } from "./design";

export type Dump = Record<string, any[]>;

/**
 * Every table but the log, less the stamps. Renumbering may close gaps, so a place is given as a rank among the
 * members.
 */
export async function dump(app: App, design: Design): Promise<Dump> {
  const isMember = "t.gone IS NULL AND EXISTS (SELECT FROM team WHERE id = t.team_id AND gone IS NULL)";
  const rank = `CASE WHEN ${isMember} THEN rank() OVER (PARTITION BY team_id, t.gone IS NULL ORDER BY place) END`;
  const tables = {
    // The totals of a deleted team are worked out when it is restored.
    team: "SELECT to_jsonb(t) - 'stamp' - CASE WHEN gone IS NULL THEN '{}' ELSE '{size,budget}' END::text[] FROM team t",
    ticket: `SELECT to_jsonb(t) - 'stamp' ${design.ordered ? `|| jsonb_build_object('place', ${rank})` : ""} FROM ticket t`,
    ...Object.fromEntries(
      ["team_stat", "setting", "label", "ticket_label", "other.pin"].map((table) => [
        table,
        `SELECT to_jsonb(t) FROM ${table} t`,
      ]),
    ),
  };
  const lists = Object.entries(tables).map(
    ([name, sql]) => `'${name}', (SELECT coalesce(jsonb_agg(r ORDER BY r), '[]') FROM (${sql}) rows(r))`,
  );
  return JSON.parse((await app.column(`SELECT jsonb_build_object(${lists})`))[0]!);
}

/** What the statement leaves, or the SQLSTATE with which PostgreSQL refuses it. It is rolled back. */
export async function dumpAfter(app: App, design: Design, sql: string): Promise<Dump | string> {
  await app.run("BEGIN");
  try {
    await app.run(`${sql}; SET CONSTRAINTS ALL IMMEDIATE`);
    return await dump(app, design);
  } catch (error: any) {
    if (!error.code?.startsWith("23")) throw error;
    return error.code;
  } finally {
    await app.run("ROLLBACK");
  }
}

/** No rule makes a deletion or a change of key mean more than it does in SQL. */
export function followsSql(design: Design) {
  return !design.softTeams && !design.softTickets && !design.owns && !hasSoftLinks(design);
}

/** Without what only the server keeps. */
export function withoutRules(tables: Dump): Dump {
  const without = (rows: any[], ...names: string[]) =>
    rows
      .map((row) => JSON.stringify({ ...row, ...Object.fromEntries(names.map((name) => [name, null])) }))
      .sort();
  return {
    ...tables,
    team: without(tables.team, "size", "budget"),
    ticket: without(tables.ticket, "place"),
    label: [],
  };
}

/** The live teams whose totals, counter or list do not agree with their tickets. */
export function inconsistentTeams({ team, ticket }: Dump, { totals, counter, ordered }: Design) {
  return team.filter(({ id, gone, size, budget, counted }) => {
    const all = ticket.filter((row) => row.team_id === id);
    const members = all.filter((row) => row.gone === null);
    if (counter !== "none" && counted !== all.length) return true;
    if (gone !== null) return false;
    if (ordered && new Set(members.map(({ place }) => place)).size < members.length) return true;
    return (
      totals && (size !== members.length || budget !== members.reduce((sum, row) => sum + row.amount, 0))
    );
  });
}
