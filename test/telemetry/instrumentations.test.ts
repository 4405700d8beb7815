import { randomBytes } from "node:crypto";
import fs from "node:fs";
import path from "node:path";
import { type CliServer, scratchFolder, serveCli } from "../support/cli";
import { createDatabase, type ScratchDatabase } from "../support/scratch-database";
import { eventually } from "../support/waiting";

// They patch modules as Node.js loads them, so the server has a process of its own.

const file = path.join(scratchFolder(), "spans.jsonl");
let database: ScratchDatabase;
let server: CliServer;

beforeAll(async () => {
  database = await createDatabase(
    "CREATE TABLE team (id serial PRIMARY KEY, name text UNIQUE); INSERT INTO team (name) VALUES ('red');",
  );
  const preload = JSON.stringify(path.join(__dirname, "preload.cjs"));
  server = await serveCli({
    databaseUrl: database.url,
    env: { NODE_OPTIONS: `--require ${preload}`, SPANS_FILE: file },
  });
});
afterAll(async () => {
  await server.kill();
  await database.drop();
});

/** The spans of one request, whose caller has a trace already. */
async function traceOf(operation: string) {
  const traceId = randomBytes(16).toString("hex");
  await server.send(operation, {}, { traceparent: `00-${traceId}-00f067aa0ba902b7-01` });
  return eventually(() => {
    const lines = fs.readFileSync(file, "utf8").split("\n").slice(0, -1);
    const spans = lines.map((line) => JSON.parse(line)).filter((span) => span.traceId === traceId);
    expect(spans.map(({ name }) => name)).toContain("POST");
    const pathOf = (span: any): string =>
      span.name === "POST"
        ? span.name
        : `${pathOf(spans.find(({ spanId }) => spanId === span.parentId) ?? lost(span))} > ${span.name}`;
    return spans.map((span) => ({ ...span, path: pathOf(span) }));
  });
}

function lost({ name }: any): never {
  throw new Error(`The parent of "${name}" has not ended.`);
}

test("every run of an operation has its resolvers' spans, with their statements inside", async () => {
  for (let run = 0; run < 4; run++) {
    const spans = await traceOf("query Teams { teams { nodes { name } } }");
    expect(spans.map(({ path }) => path)).toContain(
      "POST > query > relata.attempt > query Teams > graphql.resolve teams > graphql.resolve teams.nodes > SELECT Team",
    );
  }
});

test("pg's spans have their SQL", async () => {
  const spans = await traceOf("{ teams { totalCount } }");
  const texts = spans
    .filter(({ name }) => name.startsWith("pg.query"))
    .map(({ attributes }) => attributes["db.query.text"] ?? attributes["db.statement"]);
  expect(texts).toContainEqual(expect.stringContaining('"public"."team"'));
  expect(texts.filter((text) => !text)).toEqual([]);
});

test("the trace of a failed mutation is whole, and marks the resolver", async () => {
  const spans = await traceOf(`mutation { createTeam(data: {name: "red"}) { __typename } }`);
  expect(spans.find(({ name }) => name === "graphql.resolve createTeam")).toMatchObject({
    status: { code: 2 },
  });
  expect(spans.map(({ path }) => path)).toContainEqual(
    expect.stringMatching(/graphql\.resolve createTeam > relata\.flush > INSERT Team$/),
  );
});
