import { Client } from "pg";
import type { App } from "../../support/app";
import { eventually } from "../../support/waiting";
import { revise } from "../helpers";

/** Inserting a gate waits at its commit for an advisory lock, when its revision already has an id. */
export const NOTES = `
  CREATE TABLE note (id int PRIMARY KEY, body text, secret text);
  CREATE TABLE gate (id int PRIMARY KEY);
  CREATE FUNCTION wait() RETURNS trigger LANGUAGE plpgsql AS
    $$ BEGIN PERFORM pg_advisory_xact_lock(7); IF NEW.id < 0 THEN RAISE 'refused'; END IF; RETURN NULL; END $$;
  CREATE CONSTRAINT TRIGGER wait AFTER INSERT ON gate DEFERRABLE INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION wait();`;

export const addNote = (app: App, id: number) => revise(app, `createNote(data: {id: ${id}})`);

export const FEED = `query ($after: String, $first: Int) {
  changeFeed(after: $after, first: $first) { cursor hasMore entries { cursor revision { id } } } }`;

export async function feedPage(app: App, after?: string, first?: number) {
  const { entries, cursor, hasMore } = (await app.ok(FEED, { after, first })).changeFeed;
  return { ids: entries.map((entry: any) => entry.revision.id) as string[], entries, cursor, hasMore };
}

export const now = async (app: App): Promise<string> => (await feedPage(app)).cursor;

/** Starts a mutation and holds it between drawing its id and committing. `commit` gives its revision. */
export async function heldRevision(app: App, id = 1) {
  const holder = new Client(app.database.adminUrl);
  await holder.connect();
  await holder.query("SELECT pg_advisory_lock(7)");
  const revision = revise(app, `createGate(data: {id: ${id}})`);
  const waiting = `SELECT 1 FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'advisory'`;
  await eventually(async () => expect(await app.column(waiting)).toHaveLength(1));
  return { commit: () => holder.end().then(() => revision) };
}
