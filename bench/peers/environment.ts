import type { PoolConfig } from "pg";

/** Every contender gets this many connections. */
export const POOL_SIZE = 10;

/** A connection is never closed for being idle, since its prepared statements would go with it. */
export const POOL: PoolConfig = {
  connectionString: process.env.DATABASE_URL,
  max: POOL_SIZE,
  idleTimeoutMillis: 0,
};

export const ADDRESS = { host: "127.0.0.1", port: Number(process.env.PORT) };
