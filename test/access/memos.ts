import { randomBytes } from "node:crypto";
import { runOn } from "../support/scratch-database";

/** The name of a role that `memos` makes. Roles belong to the cluster, so it is dropped after the file's tests. */
export function useTenantRole() {
  const role = `tenant_${randomBytes(6).toString("hex")}`;
  afterAll(() => runOn(process.env.TEST_DATABASE_URL!, `DROP ROLE IF EXISTS ${role}`));
  return role;
}

/**
 * Memos under row security, and what shows the settings: a view, and a deferred trigger. That trigger also fails
 * as a lost race would, once for each time that the sequence is set to 1.
 */
export const memos = (role: string) => `
  DO $$ BEGIN CREATE ROLE ${role}; EXCEPTION WHEN duplicate_object THEN NULL; END $$;
  DO $$ BEGIN EXECUTE format('GRANT ${role} TO %I', current_database()); END $$;
  CREATE TABLE memo (id int PRIMARY KEY, org_id int NOT NULL, made_by text DEFAULT current_user);
  INSERT INTO memo VALUES (1, 1), (2, 2);
  ALTER TABLE memo ENABLE ROW LEVEL SECURITY;
  CREATE POLICY own ON memo USING (org_id::text = current_setting('app.org'));

  CREATE VIEW session AS
    SELECT current_user::text AS role, current_setting('app.org', true) AS org, pg_is_in_recovery() AS on_replica;
  CREATE TABLE at_commit (role text, org text);
  CREATE SEQUENCE failures START 2;
  CREATE FUNCTION note_commit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF nextval('failures') = 1 THEN RAISE serialization_failure; END IF;
    INSERT INTO at_commit VALUES (current_user, current_setting('app.org', true));
    RETURN NULL;
  END $$;
  CREATE CONSTRAINT TRIGGER note AFTER INSERT ON memo INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION note_commit();
  GRANT ALL ON memo, session, at_commit, failures TO ${role};`;

export const settings = (role: string) => ({
  authenticate: (request: any) => JSON.parse(request.headers["x-claims"]),
  settings: ({ claims }: any) => ({ role, "app.org": claims.org }),
});

export const tenant = (claims: object) => ({ "x-claims": JSON.stringify(claims) });
