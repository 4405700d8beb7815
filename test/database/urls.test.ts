import { schemasInUrl } from "../../src/database/url/schemas";
import { useConnections } from "../support/connected";
import { runOn } from "../support/scratch-database";

const db = useConnections();

/** The scratch database's address, in the pieces that URLs are made of. */
function parts() {
  const { hostname, port } = new URL(db.scratch.url);
  const { name } = db.scratch;
  return { name, host: decodeURIComponent(hostname), port, server: `${hostname}:${port}` };
}
type Parts = ReturnType<typeof parts>;

async function whoAndWhere(url: string) {
  const database = await db.connect({ url });
  return (await database.query("SELECT current_user, current_database()"))[0];
}

test.each<[string, (parts: Parts) => string]>([
  ["postgresql://", (p) => `postgresql://${p.name}:test@${p.server}/${p.name}`],
  ["JDBC", (p) => `jdbc:postgresql://${p.server}/${p.name}?user=${p.name}&password=test&ssl=false`],
  ["SQLAlchemy", (p) => `postgresql+asyncpg://${p.name}:test@${p.server}/${p.name}?ssl=disable`],
  ["GeoDjango", (p) => `postgis://${p.name}:test@${p.server}/${p.name}`],
  ["Prisma", (p) => `postgresql://${p.name}:test@${p.server}/${p.name}?schema=public&pgbouncer=true`],
  ["quotes and a line end", (p) => `"postgres://${p.name}:test@${p.server}/${p.name}"\r\n`],
  ["keywords", (p) => `host='${p.host}' port = ${p.port} user=${p.name} password=test dbname=${p.name}`],
  [
    "a query alone",
    (p) => `postgres://?host=${p.host}&port=${p.port}&user=${p.name}&password=test&dbname=${p.name}`,
  ],
  ["dbname over the path", (p) => `postgres://${p.name}:test@${p.server}/postgres?dbname=${p.name}`],
  ["a port with no host", (p) => `postgres://${p.name}:test@:${p.port}/${p.name}?host=${p.host}`],
])("connects by %s", async (_, urlOf) => {
  expect(await whoAndWhere(urlOf(parts()))).toEqual([db.scratch.name, db.scratch.name]);
});

test("a database's name is decoded in full", async () => {
  const { name, server } = parts();
  const odd = `${name} $&é%`;
  await runOn(db.scratch.adminUrl, `CREATE DATABASE "${odd}"`);
  try {
    expect(await whoAndWhere(`postgres://${name}:test@${server}/${encodeURIComponent(odd)}`)).toEqual([
      name,
      odd,
    ]);
  } finally {
    await runOn(db.scratch.adminUrl, `DROP DATABASE "${odd}" WITH (FORCE)`);
  }
});

test("options reach the session, with spaces as they are and signs encoded", async () => {
  const { name, server } = parts();
  const url = `postgres://${name}:test@${server}/${name}?options=-c search_path%3Dapp%2Cpublic`;
  expect(await (await db.connect({ url })).query("SHOW search_path")).toEqual([["app,public"]]);
});

test("a parameter that will be ignored is named, with what to use", async () => {
  const { name, server } = parts();
  const log: string[] = [];
  const url = `postgres://${name}:test@${server}/${name}?connection_limit=2`;
  await db.connect({ url, log: (line) => log.push(line) });
  expect(log).toEqual([
    "The URL of the database has connection_limit, which is ignored. Set pool.size instead.",
  ]);
});

test.each([
  ["postgres://app:hunter2@127.0.0.1:1,127.0.0.1:2/shop", "replication.slaves"],
  ["host=127.0.0.1,127.0.0.1 password=hunter2", "replication.slaves"],
  ["service=shop password=hunter2", "Write out its host"],
  ["prisma+postgres://127.0.0.1:1/?api_key=hunter2", "direct URL"],
  ["postgres://app:hunter2@${DB_HOST}:1/shop", "nothing has filled in"],
  ["postgres://localhost:1/hunter2@127.0.0.1/shop", "percent-encoded"],
  ["postgres://app:hunter2@127.0.0.1:99999/shop", "is not valid"],
  ["Host=127.0.0.1;Password=hunter2", "is not valid"],
  ['postgres://app:hunter2@127.0.0.1:1/shop?ssl={"rejectUnauthorized":false}', "Use sslmode="],
  ["postgres://app:hunter2@127.0.0.1:1/shop?sslrootcert=system&sslmode=no-verify", "contradicts"],
  ["postgres://app:hunter2@127.0.0.1:1/shop?uselibpqcompat=true&sslmode=verify-ca", "Add sslrootcert=FILE"],
  ["postgres://app:hunter2@127.0.0.1:1/shop?sslrootcert=absent.pem", "absent.pem, which cannot be read"],
  ["postgres://app:hunter2@127.0.0.1:1/shop?sslnegotiation=sideways", "sslnegotiation"],
])("%s gets one line with the remedy", async (url, remedy) => {
  const error = await db.connect({ url }).catch((reason) => reason);
  expect(error).toMatchObject({ name: "ConfigurationError", message: expect.stringContaining(remedy) });
  expect(error.message).not.toMatch(/hunter2|\n/);
});

test("the schemas that a URL names", () => {
  const schemasOf = (query: string) => schemasInUrl(`postgres://app:5%@127.0.0.1/shop?${query}`);
  expect(schemasOf("schema=App")).toEqual(["App"]);
  expect(schemasOf("currentSchema=app,public")).toEqual(["app", "public"]);
  expect(schemasOf("options=-c search_path=App")).toEqual(["app"]);
  expect(schemasOf("options=-csearch_path%3Dold%20--search_path%3Dapp%20-c%20jit%3Doff")).toEqual(["app"]);
  expect(schemasOf('options=-c search_path="$user",\\ "My\\ App",pg_catalog')).toEqual(["My App"]);
  expect(schemasOf("options=-c jit=off")).toBeUndefined();
  expect(schemasInUrl("dbname=shop options='-c search_path=app'")).toEqual(["app"]);
  expect(schemasInUrl("nonsense")).toBeUndefined();
});
