import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { changeUrl, runOn } from "../support/scratch-database";
import { eventually, freePort } from "../support/waiting";

export type Cluster = Awaited<ReturnType<typeof newCluster>>;

/** Neither PostgreSQL nor PgBouncer runs as root. */
const account = process.getuid!() === 0 ? { uid: 65534, gid: 65534 } : undefined;

export function startPrimary() {
  return newCluster("initdb", ["-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync"]);
}

export function startReplica(primary: Cluster) {
  return newCluster("pg_basebackup", [
    "-d",
    primary.url,
    "--write-recovery-conf",
    "--checkpoint=fast",
    "--no-sync",
  ]);
}

/** A cluster of Debian's PostgreSQL on loopback, whose data folder `tool` makes. */
async function newCluster(tool: string, args: string[]) {
  const [folder, port] = [newFolder(), await freePort()];
  const run = (program: string, ...rest: string[]) =>
    execFileSync(find(program), ["-D", "data", ...rest], { ...account, cwd: folder, stdio: "pipe" });
  const options = `-p ${port} -k ${folder} -c listen_addresses=127.0.0.1 -c fsync=off`;
  const cluster = {
    port,
    /** Puts a file in the data folder, for the next start. */
    write(name: string, content: string) {
      const file = path.join(folder, "data", name);
      fs.writeFileSync(file, content, { mode: 0o600 });
      if (account) fs.chownSync(file, account.uid, account.gid);
    },
    url: `postgres://postgres@127.0.0.1:${port}/postgres`,
    start: () => void run("pg_ctl", "-w", "-l", "log", "-o", options, "start"),
    crash: () => void run("pg_ctl", "-w", "-m", "immediate", "stop"),
    promote: () => void run("pg_ctl", "-w", "promote"),
    remove() {
      if (fs.existsSync(path.join(folder, "data/postmaster.pid"))) cluster.crash();
      fs.rmSync(folder, { recursive: true });
    },
  };
  run(tool, ...args);
  cluster.start();
  return cluster;
}

/** PgBouncer in transaction mode, which hands each transaction the next of a few server connections. */
export async function startPgBouncer(databaseUrl: string) {
  const [folder, port, target] = [newFolder(), await freePort(), new URL(databaseUrl)];
  fs.writeFileSync(path.join(folder, "users"), `"${target.username}" "${target.password}"\n`);
  fs.writeFileSync(
    path.join(folder, "pgbouncer.ini"),
    `[databases]
* = host=127.0.0.1 port=${target.port}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = scram-sha-256
auth_file = users
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
`,
  );
  const child = spawn(find("pgbouncer"), ["pgbouncer.ini"], { ...account, cwd: folder, stdio: "ignore" });
  const exited = once(child, "exit");
  const url = changeUrl(databaseUrl, { port: String(port) });
  await eventually(() => runOn(url, "SELECT 1"));
  return {
    url,
    async stop() {
      child.kill("SIGKILL");
      await exited;
      fs.rmSync(folder, { recursive: true });
    },
  };
}

function newFolder() {
  const folder = fs.mkdtempSync(path.join(os.tmpdir(), "relata-test-"));
  if (account) fs.chownSync(folder, account.uid, account.gid);
  return folder;
}

function find(program: string) {
  const debian = "/usr/lib/postgresql";
  const versions = fs.existsSync(debian) ? fs.readdirSync(debian).sort().reverse() : [];
  const folders = [
    ...versions.map((v) => path.join(debian, v, "bin")),
    ...process.env.PATH!.split(":"),
    "/usr/sbin",
  ];
  const found = folders.map((folder) => path.join(folder, program)).find(fs.existsSync);
  if (!found) throw new Error(`This suite needs ${program}. On Debian: apt-get install postgresql pgbouncer`);
  return found;
}
