import { availableParallelism, cpus, totalmem } from "node:os";
import type { Postgres } from "./postgres";

export function describeMachine(postgres: Postgres): string {
  const hardware = `${availableParallelism()} cores (${cpus()[0]?.model}), ${Math.round(totalmem() / 2 ** 30)} GiB`;
  return `${hardware}, Node.js ${process.versions.node}, PostgreSQL ${postgres.version} with fsync on`;
}
