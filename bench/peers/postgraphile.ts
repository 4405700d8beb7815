// The process of PostGraphile, on its own HTTP server. Each write is a function, and so one statement.
import "./postgraphile-setup";
import { createServer } from "node:http";
import { Pool } from "pg";
import { postgraphile } from "postgraphile";
import { makePgService } from "postgraphile/adaptors/pg";
import { grafserv } from "postgraphile/grafserv/node";
import { PostGraphileAmberPreset } from "postgraphile/presets/amber";
import { ADDRESS, POOL } from "./environment";

/** PostgreSQL keeps the plans of PL/pgSQL. `INTO STRICT` refuses an owner that does not exist. */
const mutation = (name: string, table: string, items: string, body: string): string => `
  CREATE FUNCTION ${name}(owner_id int, items ${items}[]) RETURNS ${table} LANGUAGE plpgsql STRICT AS $$
    DECLARE edited ${table};
    BEGIN
      SELECT * INTO STRICT edited FROM ${table} WHERE id = owner_id;
      ${body};
      RETURN edited;
    END $$`;

const DEFINITIONS = [
  "CREATE TYPE new_line AS (track_id int, unit_price numeric, quantity int)",
  mutation(
    "append_tracks",
    "playlist",
    "int",
    "INSERT INTO playlist_track SELECT owner_id, * FROM unnest(items) ON CONFLICT DO NOTHING",
  ),
  mutation(
    "remove_tracks",
    "playlist",
    "int",
    "DELETE FROM playlist_track WHERE playlist_id = owner_id AND track_id = ANY (items)",
  ),
  mutation(
    "replace_tracks",
    "playlist",
    "int",
    `DELETE FROM playlist_track WHERE playlist_id = owner_id AND track_id NOT IN (SELECT * FROM unnest(items));
     INSERT INTO playlist_track
     SELECT owner_id, * FROM unnest(items) EXCEPT SELECT * FROM playlist_track WHERE playlist_id = owner_id`,
  ),
  mutation(
    "replace_lines",
    "invoice",
    "new_line",
    `DELETE FROM invoice_line WHERE invoice_id = owner_id;
     INSERT INTO invoice_line (track_id, unit_price, quantity, invoice_id) SELECT *, owner_id FROM unnest(items)`,
  ),
];

async function serve(): Promise<void> {
  const pool = new Pool(POOL);
  await pool.query(DEFINITIONS.join(";"));
  const application = postgraphile({
    extends: [PostGraphileAmberPreset],
    pgServices: [makePgService({ pool, pubsub: false })],
    grafserv: { graphiql: false, maxRequestLength: 2 ** 20 },
  });
  await application.getSchema();
  const answer = application.createServ(grafserv).createHandler();
  createServer((request, response) =>
    request.url === "/readyz" ? response.end() : answer(request, response),
  ).listen(ADDRESS);
}

void serve();
