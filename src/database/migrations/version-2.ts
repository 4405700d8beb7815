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

  // Servers may connect as several roles, and whichever came first must not shut the others out.
  `DO $$
   DECLARE held record;
   BEGIN
     FOR held IN
       SELECT privilege_type, CASE grantee WHEN 0 THEN 'PUBLIC' ELSE grantee::regrole::text END AS role
       FROM pg_class, aclexplode(coalesce(relacl, acldefault('r', relowner)))
       WHERE oid = 'relata.revision'::regclass AND privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'DELETE')
     LOOP
       EXECUTE format('GRANT %s ON relata.feed, relata.consumer TO %s', held.privilege_type, held.role);
     END LOOP;
   END $$`,
];
