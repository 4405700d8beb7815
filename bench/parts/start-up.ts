import assert from "node:assert/strict";
import { range } from "../harness/numbers";
import { startRelata } from "../harness/product";
import { printTable, progress } from "../harness/report";
import { relataOf, type Part } from "./part";

const ENTITIES = 250;
const JUNCTIONS = 50;

/** From spawning `relata serve` to its being ready. The first start also makes Relata's own tables. */
export const startUp: Part = async (run) => {
  const relata = relataOf(run);
  if (!relata) return;
  const title = `Start-up on ${ENTITIES + JUNCTIONS} tables`;
  progress(title);
  return run.postgres.withDatabase(wideSchema(), async (database) => {
    const rows: [start: string, readySeconds: number, answeredSeconds: number][] = [];
    for (const start of ["First", "Second"]) {
      const server = await startRelata(run.postgres.folder, database.url, { history: relata.history });
      try {
        const { response, ms } = await server.client.send({
          query: `{ last: ledger${ENTITIES}Entries { totalCount } }`,
        });
        assert.deepEqual(response, { data: { last: { totalCount: 0 } } });
        rows.push([start, server.startUpMs / 1000, (server.startUpMs + ms) / 1000]);
      } finally {
        await server.kill();
      }
    }
    printTable(`${title} (${relata.title})`, ["Start", "Ready, s", "First answer, s"], rows);
  });
};

/** Tables of ten columns, each with a unique key and two foreign keys, and junctions between them. */
function wideSchema(): string {
  const table = (n: number): string => `ledger${n}_entry`;
  const entities = range(ENTITIES, 1).map(
    (n) => `CREATE TABLE ${table(n)} (
      id serial PRIMARY KEY, code text NOT NULL UNIQUE, title text NOT NULL, status status NOT NULL,
      amount numeric(12, 2), active boolean NOT NULL DEFAULT true, details jsonb,
      created_at timestamptz NOT NULL DEFAULT now(),
      parent_id int REFERENCES ${table(Math.ceil(n / 2))}, source_id int REFERENCES ${table(Math.max(1, n - 1))}
    );`,
  );
  const junctions = range(JUNCTIONS, 1).map(
    (n) => `CREATE TABLE pairing${n} (
      debit_id int REFERENCES ${table(n)}, credit_id int REFERENCES ${table(ENTITIES - n)},
      PRIMARY KEY (debit_id, credit_id)
    );`,
  );
  return ["CREATE TYPE status AS ENUM ('draft', 'posted', 'void');", ...entities, ...junctions].join("\n");
}
