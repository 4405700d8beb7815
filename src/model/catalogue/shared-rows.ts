// A row can be reached under several names: through a view, or through a table that its own inherits from. Each name
// has its own rules and policies. These expressions find the other names of the `pg_class` row `c`.

export const ANCESTORS = `
  CASE WHEN c.relispartition THEN '{}' ELSE ARRAY(
    WITH RECURSIVE up(oid) AS (
      SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid
      UNION SELECT inhparent FROM up JOIN pg_inherits ON inhrelid = up.oid)
    SELECT oid::int8 FROM up) END`;

/** Without `security_invoker`, the view `v` reads the table `s` as its owner, whom the policies may not bind. */
const OWNER_IS_EXEMPT = `
  NOT EXISTS (
    SELECT FROM pg_options_to_table(v.reloptions)
    WHERE CASE option_name WHEN 'security_invoker' THEN option_value::boolean END)
  AND (
    EXISTS (SELECT FROM pg_roles WHERE oid = v.relowner AND (rolsuper OR rolbypassrls))
    OR NOT s.relforcerowsecurity AND pg_has_role(v.relowner, s.relowner, 'USAGE'))`;

/** What has been copied into a materialized view is under no policy. */
export const VIEW_SOURCES = `
  CASE WHEN c.relkind NOT IN ('v', 'm') THEN '{}' ELSE ARRAY(
    WITH RECURSIVE source(oid, secured, copied, exempt) AS (
      SELECT c.oid, false, false, false
      UNION
      SELECT s.oid, s.relrowsecurity, source.copied OR v.relkind = 'm', ${OWNER_IS_EXEMPT}
      FROM source JOIN pg_class v ON v.oid = source.oid
      JOIN pg_rewrite r ON r.ev_class = v.oid AND r.ev_type = '1'
      JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid AND d.refclassid = 'pg_class'::regclass
      JOIN pg_class s ON s.oid = d.refobjid AND s.oid <> v.oid)
    SELECT json_build_object('oid', oid::int8, 'rowSecurity', secured, 'isBypassed', secured AND (copied OR exempt))
    FROM source WHERE oid <> c.oid) END`;
