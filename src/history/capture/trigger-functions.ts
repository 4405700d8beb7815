// What runs inside other programs' transactions. It must be cheap, and must never fail, whatever has been done to
// the table since. So it names no column of theirs, and does no more than stage each written row as text, with the
// table's layout at that moment. At the commit the transaction draws a revision's id. Servers do the rest later.
//
// In `captured_write`, `layout` has each column's number and name. A negative number marks a field with
// `history: false`, which holds a digest whose salt is not stored. `kind` is `rows`, `gap`, `failed lookup`, or `lookup`
// for the unchanged rows that tell links and their places. Until a server has filed the transaction, the feed numbers
// no higher revision, and pruning stays below it.

/** Set by a server in its own transactions: the oids of the tables whose every write it wants staged. */
export const WATCHED_SETTING = "relata.watched";
export const EVERY_TABLE = "all";
/** The time up to which this transaction's staged writes are accounted for. */
export const NUMBERED_SETTING = "relata.numbered";
export const TRUNCATE_TRIGGER = "relata_capture_truncate";

/** A transaction that writes more text than this is a gap, since a server could not hold it in memory. */
export const MAX_TRANSACTION_BYTES = 48 * 2 ** 20;
const CHUNK_BYTES = 2 ** 20;
/** So many rows are staged by one prepared statement, with no look at their size. */
const FEW_ROWS = 16;
const MAX_LOOKED_UP_ROWS = 200_000;

const SEARCH_PATH = "SET search_path = pg_catalog, pg_temp";
/** The forms in which the server reads values. A policy that would hide rows fails the read instead. */
const SETTINGS = `${SEARCH_PATH} SET DateStyle = ISO SET IntervalStyle = postgres SET TimeZone = UTC
  SET bytea_output = hex SET extra_float_digits = 1 SET row_security = off`;

const STAGE = "INSERT INTO relata.captured_write (relation, origin, kind, layout, old_rows, new_rows)";
const COLUMNS = "pg_attribute a WHERE a.attrelid = TG_RELID AND a.attnum > 0 AND NOT a.attisdropped";

const stageNote = (kind: string): string => `${STAGE} VALUES (source, origin, '${kind}', NULL, NULL, NULL);`;
const imagesOf = (rows: string): string => `ARRAY(SELECT (t.*)::text FROM ${rows} t LIMIT ${FEW_ROWS + 1})`;

/** A whole row's text lacks its virtual columns, so a table that has one is left to the longer way. */
const stageWhole = (before: string, after: string): string =>
  `${STAGE}
      SELECT source, origin, 'rows', w.* FROM (
        SELECT ARRAY(
            SELECT CASE WHEN a.attgenerated <> 'v' THEN concat(a.attnum, ' ', a.attname) END
            FROM ${COLUMNS} ORDER BY a.attnum),
          ${before}, ${after} OFFSET 0) w(names, gone, come)
      WHERE greatest(cardinality(w.gone), cardinality(w.come)) BETWEEN 1 AND ${FEW_ROWS}
        AND array_position(w.names, NULL) IS NULL;`;

/** A server records its own statements. Of those, it wants only the tables that triggers may write too. */
const LEAVE_TO_SERVER = `
  IF watched <> '' AND has_table_privilege(session_user, 'relata.revision', 'INSERT') THEN
    IF pg_trigger_depth() = 1 AND watched <> '${EVERY_TABLE}' AND strpos(watched, ' ' || source::oid || ' ') = 0 THEN
      RETURN NULL;
    END IF;
    origin := 'server';
  END IF;`;

const STAGE_FEW_ROWS = `
  IF plan.withheld IS NULL AND TG_OP <> 'TRUNCATE' THEN
    IF TG_LEVEL = 'ROW' THEN
      ${stageWhole("array_remove(ARRAY[OLD::text], NULL)", "array_remove(ARRAY[NEW::text], NULL)")}
    ELSIF TG_OP = 'UPDATE' THEN
      ${stageWhole(imagesOf("old_rows"), imagesOf("new_rows"))}
    ELSIF TG_OP = 'INSERT' THEN
      ${stageWhole("NULL::text[]", imagesOf("new_rows"))}
    ELSE
      ${stageWhole(imagesOf("old_rows"), "NULL::text[]")}
    END IF;
    staged := FOUND;
    IF staged AND plan.lookups IS NULL THEN RETURN NULL; END IF;
  END IF;`;

/** A partition with a trigger of its own stages its rows itself. An older snapshot may lack rows that go. */
const NAME_THE_ROWS = `
  IF TG_OP = 'TRUNCATE' THEN
    IF current_setting('transaction_isolation') <> 'read committed' THEN
      ${stageNote("gap")}
      RETURN NULL;
    END IF;
    sides[1] := format(
      '(SELECT * FROM %s t WHERE tableoid = %s OR pg_partition_root(tableoid) IS NOT NULL AND tableoid NOT IN '
      '(SELECT tgrelid FROM pg_trigger WHERE tgname = ''${TRUNCATE_TRIGGER}''))', TG_RELID::regclass, TG_RELID);
  ELSE
    IF TG_OP <> 'INSERT' THEN sides[1] := CASE TG_LEVEL WHEN 'ROW' THEN '(SELECT ($1).*)' ELSE 'old_rows' END; END IF;
    IF TG_OP <> 'DELETE' THEN sides[2] := CASE TG_LEVEL WHEN 'ROW' THEN '(SELECT ($2).*)' ELSE 'new_rows' END; END IF;
  END IF;`;

/**
 * In place of a withheld value stands a digest, which tells whether it changed. Its salt is never stored. A
 * withheld column is known by its name, and once that is gone by its number.
 */
const STAGE_IN_CHUNKS = `
  IF NOT staged THEN
    IF plan.withheld IS NOT NULL AND coalesce(current_setting('relata.salt', true), '') = '' THEN
      PERFORM set_config('relata.salt', gen_random_uuid()::text, true);
    END IF;
    BEGIN
      SELECT array_agg(CASE WHEN withheld THEN -attnum ELSE attnum END || ' ' || attname ORDER BY attnum),
        string_agg(CASE WHEN withheld
          THEN format('sha256(textsend(current_setting(''relata.salt'') || (%s)::text))', value)
          ELSE value END, ', ' ORDER BY attnum)
      INTO layout, query FROM (
        SELECT a.attnum, a.attname,
          coalesce((
            SELECT format('(%s)::%s', pg_get_expr(adbin, adrelid), format_type(a.atttypid, a.atttypmod))
            FROM pg_attrdef WHERE a.attgenerated = 'v' AND (adrelid, adnum) = (a.attrelid, a.attnum)
          ), format('t.%I', a.attname)) AS value,
          EXISTS (
            SELECT FROM jsonb_to_recordset(plan.withheld) w(name name, number int)
            WHERE a.attname = coalesce(
              (SELECT attname FROM pg_attribute WHERE (attrelid, attname) = (source::oid, w.name)),
              (SELECT attname FROM pg_attribute WHERE (attrelid, attnum) = (source::oid, w.number)))) AS withheld
        FROM ${COLUMNS}) c;
      FOR side IN 1..2 LOOP
        CONTINUE WHEN sides[side] IS NULL;
        FOR image IN EXECUTE format('SELECT ROW(%s)::text FROM %s t', query, sides[side]) USING OLD, NEW LOOP
          images := images || image;
          bytes := bytes + octet_length(image);
          CONTINUE WHEN bytes < staged_bytes + ${CHUNK_BYTES};
          IF bytes > ${MAX_TRANSACTION_BYTES} THEN RAISE program_limit_exceeded; END IF;
          ${stageChunk()}
          staged_bytes := bytes;
        END LOOP;
        IF images IS NOT NULL THEN
          ${stageChunk()}
        END IF;
      END LOOP;
    EXCEPTION WHEN OTHERS THEN
      ${stageNote("gap")}
      RETURN NULL;
    END;
  END IF;`;

function stageChunk(): string {
  return `${STAGE}
          VALUES (source, origin, 'rows', layout, CASE side WHEN 1 THEN images END, CASE side WHEN 2 THEN images END);
          images := NULL;`;
}

/** Rows that the transaction does not write stay as they are, so a loop over one list looks it up only once. */
const LOOK_UP = `
  FOR lookup IN SELECT jsonb_array_elements(plan.lookups) LOOP
    CONTINUE WHEN (lookup -> 'updatesOnly')::boolean AND TG_OP <> 'UPDATE';
    BEGIN
      IF TG_OP = 'UPDATE' THEN
        query := format(
          'SELECT * FROM %1$s t WHERE NOT EXISTS (SELECT FROM %2$s u WHERE ROW(%3$s)::text = ROW(%4$s)::text) UNION ALL '
          'SELECT * FROM %2$s t WHERE NOT EXISTS (SELECT FROM %1$s u WHERE ROW(%3$s)::text = ROW(%4$s)::text)',
          sides[1], sides[2], ${columnList("t", "lookup -> 'watched'")}, ${columnList("u", "lookup -> 'watched'")});
      ELSE
        query := format('SELECT * FROM %s t', coalesce(sides[1], sides[2]));
      END IF;
      EXECUTE format('SELECT hashtextextended(string_agg(DISTINCT ROW(%s)::text, '''') || $3, 0) FROM (%s) t',
        ${columnList("t", "lookup #> '{path,0,from}'")}, query) INTO digest USING OLD, NEW, lookup::text;
      done := coalesce(current_setting('relata.looked_up', true), '');
      CONTINUE WHEN digest IS NULL OR strpos(done, digest) > 0;
      PERFORM set_config('relata.looked_up', left(digest || ' ' || done, 4000), true);
      FOR step IN SELECT jsonb_array_elements(lookup -> 'path') LOOP
        target := format('%I.%I', step ->> 'schema', step ->> 'table');
        query := format('SELECT * FROM %s t WHERE (%s) IN (SELECT %s FROM (%s) t)',
          target, ${columnList("t", "step -> 'columns'")}, ${columnList("t", "step -> 'from'")}, query);
      END LOOP;
      EXECUTE format('SELECT ARRAY(SELECT ROW(%s)::text FROM (%s) t LIMIT ${MAX_LOOKED_UP_ROWS + 1})',
        ${columnList("t", "lookup -> 'select'")}, query) INTO images USING OLD, NEW;
      IF cardinality(images) > ${MAX_LOOKED_UP_ROWS} THEN RAISE program_limit_exceeded; END IF;
    EXCEPTION WHEN OTHERS THEN
      ${stageNote("failed lookup")}
      CONTINUE;
    END;
    ${STAGE}
    VALUES (target, origin, 'lookup', ARRAY(SELECT '0 ' || jsonb_array_elements_text(lookup -> 'select')), NULL, images);
  END LOOP;`;

function columnList(alias: string, names: string): string {
  return `(SELECT string_agg(format('${alias}.%I', n), ', ') FROM jsonb_array_elements_text(${names}) n)`;
}

export const CAPTURE_FUNCTION = `CREATE OR REPLACE FUNCTION relata.capture() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER ${SETTINGS} AS $capture$
DECLARE
  source regclass := coalesce(pg_partition_root(TG_RELID), TG_RELID);
  watched text := current_setting('${WATCHED_SETTING}', true);
  origin text := 'outside';
  plan record;
  staged boolean := false;
  sides text[]; layout text[]; images text[]; image text; query text; digest text; done text;
  bytes bigint := 0; staged_bytes bigint := 0;
  lookup jsonb; step jsonb; target regclass;
BEGIN${LEAVE_TO_SERVER}
  SELECT p.withheld, p.lookups INTO plan FROM relata.capture_plan p WHERE p.relation = source AND p.recorded;
  IF NOT FOUND THEN RETURN NULL; END IF;
${[STAGE_FEW_ROWS, NAME_THE_ROWS, STAGE_IN_CHUNKS, LOOK_UP].join("\n")}
  RETURN NULL;
END $capture$`;

/**
 * Deferred, so it runs at the commit, where only its first call has work. After `SET CONSTRAINTS ALL IMMEDIATE` it
 * runs after each statement, and each new id replaces the last. Either way the id is drawn under all the row locks.
 */
export const COMMIT_FUNCTION = `CREATE OR REPLACE FUNCTION relata.capture_commit() RETURNS trigger
  LANGUAGE plpgsql SECURITY DEFINER ${SEARCH_PATH} AS $capture$
DECLARE numbered text := nullif(current_setting('${NUMBERED_SETTING}', true), '');
BEGIN
  IF numbered IS NOT NULL THEN
    IF extract(epoch FROM NEW.written_at) <= numbered::numeric THEN RETURN NULL; END IF;
    DELETE FROM relata.captured_commit WHERE xid = NEW.xid;
  END IF;
  INSERT INTO relata.captured_commit (xid, revision, made_at, actor)
  VALUES (NEW.xid, nextval('relata.revision_id_seq'), clock_timestamp(), nullif(current_setting('relata.actor', true), ''));
  numbered := set_config('${NUMBERED_SETTING}', extract(epoch FROM clock_timestamp())::text, true);
  RETURN NULL;
END $capture$`;
