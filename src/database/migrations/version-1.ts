/** Databases hold this for ever, so it never changes: a change is the next version. See docs/history-format.md. */
export const VERSION_1: readonly string[] = [
  `CREATE TABLE relata.tracked_table (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    schema_name name NOT NULL,
    table_name name NOT NULL,
    table_oid oid NOT NULL,
    dropped boolean NOT NULL DEFAULT false
  )`,
  `CREATE UNIQUE INDEX tracked_table_name ON relata.tracked_table (schema_name, table_name) WHERE NOT dropped`,

  `CREATE TABLE relata.tracked_column (
    id int GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    table_id int NOT NULL REFERENCES relata.tracked_table,
    column_name name NOT NULL,
    column_number smallint NOT NULL,
    dropped boolean NOT NULL DEFAULT false
  )`,
  `CREATE UNIQUE INDEX tracked_column_name ON relata.tracked_column (table_id, column_name) WHERE NOT dropped`,

  `CREATE TABLE relata.revision (
    id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    made_at timestamptz NOT NULL DEFAULT clock_timestamp(),
    blocks int NOT NULL,
    complete boolean NOT NULL,
    actor text,
    operation_name text,
    reverts bigint[]
  )`,
  `CREATE INDEX revision_time ON relata.revision (made_at)`,
  // A prefix, because an index entry has a size limit and an actor has none.
  `CREATE INDEX revision_actor ON relata.revision (left(actor, 200), id) WHERE actor IS NOT NULL`,
  `CREATE INDEX revision_revert ON relata.revision (id) WHERE reverts IS NOT NULL`,

  // No foreign keys below: one statement writes all three tables, and each would cost a lookup per row.
  `CREATE TABLE relata.block (
    revision bigint NOT NULL,
    number int NOT NULL,
    content json NOT NULL,
    PRIMARY KEY (revision, number)
  ) WITH (toast_tuple_target = 8160)`,

  `CREATE TABLE relata.mention (
    revision bigint NOT NULL,
    block int NOT NULL,
    role text COLLATE "C" NOT NULL,
    subject text COLLATE "C" NOT NULL,
    PRIMARY KEY (subject, role, revision, block)
  )`,

  `CREATE TABLE relata.horizon (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    revision bigint NOT NULL,
    pruned_before timestamptz
  )`,
  `INSERT INTO relata.horizon (revision) VALUES (0)`,

  `CREATE TABLE relata.idempotency_key (
    key_hash bytea PRIMARY KEY,
    request_hash bytea NOT NULL,
    expires_at timestamptz NOT NULL,
    response text
  )`,
  `CREATE INDEX idempotency_key_expiry ON relata.idempotency_key (expires_at)`,
];
