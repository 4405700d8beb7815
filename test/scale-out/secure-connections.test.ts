import { execFileSync } from "node:child_process";
import fs from "node:fs";
import path from "node:path";
import { Database } from "../../src/database/database";
import { runCli, scratchFolder } from "../support/cli";
import { runOn } from "../support/scratch-database";
import { type Cluster, startPrimary } from "./services";

let plain: Cluster;
let secure: Cluster;
let folder: string;
const file = (name: string) => path.join(folder, name);

/** A certificate and its key: an authority's, or one that `issuer` signs. */
function certify(name: string, issuer?: string) {
  const signing = issuer ? `-CA ${issuer}.crt -CAkey ${issuer}.key -addext subjectAltName=DNS:${name}` : "";
  const args = `req -x509 -newkey rsa:2048 -nodes -subj /CN=${name} -keyout ${name}.key -out ${name}.crt ${signing}`;
  execFileSync("openssl", args.trim().split(" "), { cwd: folder, stdio: "pipe" });
}

beforeAll(async () => {
  folder = scratchFolder();
  certify("authority");
  certify("stranger");
  certify("localhost", "authority");
  certify("robot", "authority");
  plain = await startPrimary();
  secure = await startPrimary();
  await runOn(
    secure.url,
    "CREATE TABLE note (id int PRIMARY KEY)",
    "CREATE ROLE app LOGIN",
    "CREATE ROLE robot LOGIN",
    "ALTER SYSTEM SET ssl = on",
    "ALTER SYSTEM SET ssl_ca_file = 'root.crt'",
  );
  secure.crash();
  secure.write("server.crt", fs.readFileSync(file("localhost.crt"), "utf8"));
  secure.write("server.key", fs.readFileSync(file("localhost.key"), "utf8"));
  secure.write("root.crt", fs.readFileSync(file("authority.crt"), "utf8"));
  const rules = ["all app all scram-sha-256", "all robot all cert", "all postgres all trust"];
  secure.write("pg_hba.conf", rules.map((rule) => `hostssl ${rule}\n`).join(""));
  secure.start();
});
afterAll(() => [plain, secure].forEach((cluster) => cluster.remove()));

const at = (cluster: Cluster, query: string, user = "postgres", host = "localhost") =>
  `postgres://${user}@${host}:${cluster.port}/postgres?${query}`;

/** "encrypted", "plain", or the line that refuses. */
async function outcomeOf(url: string) {
  let database: Database;
  try {
    database = await Database.connect({ url });
  } catch (error: any) {
    expect(error.name).toBe("ConfigurationError");
    expect(error.message).not.toContain("\n");
    return error.message;
  }
  const [[ssl]] = await database.query("SELECT ssl FROM pg_stat_ssl WHERE pid = pg_backend_pid()");
  await database.close();
  return ssl === "t" ? "encrypted" : "plain";
}

const CHECKED = ["allow", "prefer", "require", "verify-ca", "verify-full"].map((mode) => `sslmode=${mode}`);

describe.each([...CHECKED, "ssl=true", "ssl=require"])("%s", (query) => {
  const trusting = (name: string) => `${query}&sslrootcert=${file(`${name}.crt`)}`;

  test("takes a private authority only when it is named", async () => {
    expect(await outcomeOf(at(secure, query))).toMatch(/sslrootcert=FILE.*sslmode=no-verify/);
    expect(await outcomeOf(at(secure, trusting("stranger")))).toMatch(/sslrootcert=FILE/);
    expect(await outcomeOf(at(secure, trusting("authority")))).toBe("encrypted");
  });

  test("checks the host's name", async () => {
    const url = at(secure, trusting("authority"), "postgres", "127.0.0.1");
    expect(await outcomeOf(url)).toContain("Connect by a name that the certificate has");
  });

  test("never falls back to plain text", async () => {
    expect(await outcomeOf(at(plain, query))).toContain("sslmode=disable");
  });
});

test("each remedy works", async () => {
  expect(await outcomeOf(at(plain, "sslmode=disable"))).toBe("plain");
  expect(await outcomeOf(at(secure, "sslmode=no-verify"))).toBe("encrypted");
  const authorityAlone = `uselibpqcompat=true&sslmode=verify-ca&sslrootcert=${file("authority.crt")}`;
  expect(await outcomeOf(at(secure, authorityAlone, "postgres", "127.0.0.1"))).toBe("encrypted");
});

test("a server that demands TLS, or a client certificate, is told from one that is down", async () => {
  expect(await outcomeOf(at(secure, ""))).toContain("add sslmode=verify-full");
  expect(await outcomeOf(at(secure, "ssl=false"))).toContain("add sslmode=verify-full");
  const trusting = `sslrootcert=${file("authority.crt")}`;
  expect(await outcomeOf(at(secure, trusting, "robot"))).toContain("add sslcert=FILE and sslkey=FILE");
  const withKey = (key: string) =>
    at(secure, `${trusting}&sslcert=${file("robot.crt")}&sslkey=${file(key)}`, "robot");
  expect(await outcomeOf(withKey("robot.key"))).toBe("encrypted");

  execFileSync("openssl", "pkey -in robot.key -aes128 -passout pass:test -out locked.key".split(" "), {
    cwd: folder,
  });
  expect(await outcomeOf(withKey("locked.key"))).toContain("must not be encrypted");
});

test("sslrootcert=system trusts the authorities that Node.js trusts, and no others", async () => {
  const args = ["schema", "--database-url", at(secure, "sslrootcert=system")];
  const trusted = await runCli(args, { env: { NODE_EXTRA_CA_CERTS: file("authority.crt") } });
  expect(trusted).toMatchObject({ code: 0, stdout: expect.stringContaining("type Note") });
  expect(await outcomeOf(at(secure, "sslrootcert=system"))).toContain("sslrootcert=FILE");
  expect(await outcomeOf(at(secure, "sslrootcert=system&uselibpqcompat=true&sslmode=require"))).toContain(
    "sslrootcert=FILE",
  );
});

test("the command prints its one line, and no warning of the driver's", async () => {
  const { code, stderr } = await runCli(["schema", "--database-url", at(secure, "sslmode=require")]);
  expect(code).toBe(1);
  expect(stderr.replace("Connecting to PostgreSQL…\n", "")).toMatch(
    /^relata: Cannot connect .*no-verify.*\n$/,
  );
});

test("a replica that cannot be trusted is logged with the remedy", async () => {
  const log: string[] = [];
  const replicas = [at(secure, "sslmode=require")];
  await (await Database.connect({ url: plain.url, replicas, log: (line) => log.push(line) })).close();
  expect(log).toEqual([expect.stringMatching(/^Replica 1 is unreachable.*sslrootcert=FILE/)]);
});

test.each([
  ["50%off", "50%off"],
  ["100%", "100%"],
  ["a%ffb", "a%ffb"],
  ["12#3?x@y:z +", "12#3?x@y:z +"],
  ["a/b%c é", "a%2Fb%25c%20%C3%A9"],
])("the password %s may be written %s", async (password, written) => {
  await runOn(at(secure, "sslmode=no-verify"), `ALTER ROLE app PASSWORD '${password}'`);
  expect(await outcomeOf(at(secure, "sslmode=no-verify", `app:${written}`))).toBe("encrypted");
  expect(await outcomeOf(at(secure, "sslmode=no-verify", `app:${written}x`))).toContain("write % as %25");
});
