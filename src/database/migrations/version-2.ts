/**
 * Only new tables: nothing here reads, alters or locks those of version 1. So it takes no longer on a large
 * history, and a server of the earlier release writes on meanwhile. See docs/history-format.md.
 */
export const VERSION_2: readonly string[] = [
  `CREATE TABLE relata.feed (
    batch bigint PRIMARY KEY,
    token uuid NOT NULL DEFAULT gen_random_uuid(),
    revisions int8multirange NOT NULL,
    awaited int8multirange NOT NULL,
    checkpoint_revision bigint NOT NULL,
    checkpoint_xid xid8 NOT NULL
  )`,
  `INSERT INTO relata.feed (batch, revisions, awaited, checkpoint_revision, checkpoint_xid)
   VALUES (0, '{}', '{[1,)}', 0, '0')`,

  `CREATE TABLE relata.consumer (
    name text PRIMARY KEY,
    batch bigint NOT NULL,
    revision bigint NOT NULL,
    holder uuid,
    held_until timestamptz
  )`,

  // A regclass follows its table through a rename, and through a dump and restore.
  `CREATE TABLE relata.capture_plan (
    relation regclass PRIMARY KEY,
    recorded boolean NOT NULL,
    withheld jsonb,
    lookups jsonb
  )`,
  `CREATE TABLE relata.captured_write (
    xid xid8 NOT NULL DEFAULT pg_current_xact_id(),
    written_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    relation regclass NOT NULL,
    origin text NOT NULL,
    kind text NOT NULL,
    layout text[],
    old_rows text[],
    new_rows text[]
  )`,
  // They are read once and deleted, so compressing them would only slow the writer.
  `ALTER TABLE relata.captured_write ALTER old_rows SET STORAGE EXTERNAL, ALTER new_rows SET STORAGE EXTERNAL`,
  `CREATE INDEX captured_write_xid ON relata.captured_write (xid)`,
  `CREATE TABLE relata.captured_commit (
    xid xid8 PRIMARY KEY,
    revision bigint NOT NULL,
    made_at timestamptz NOT NULL,
    actor text
  )`,

  // Servers may connect as several roles, and whichever came first must not shut the others out.
  `DO $$
   DECLARE held record;
   BEGIN
     FOR held IN
       SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
       FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
       WHERE oid = 'relata.revision'::regclass AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
     LOOP
       EXECUTE format(
         'GRANT %s ON relata.feed, relata.consumer, relata.capture_plan, relata.captured_write, relata.captured_commit TO %s',
         held.privilege_type, held.role);
     END LOOP;
   END $$`,
];
