// Writes the Prisma peer's client to peers/generated/, where the compiler finds it.
import { execFileSync } from "node:child_process";

execFileSync(
  process.execPath,
  ["node_modules/prisma/build/index.js", "generate", "--schema=peers/schema.prisma", "--no-hints"],
  {
    cwd: import.meta.dirname,
    stdio: ["ignore", "ignore", "inherit"],
    env: {
      ...process.env,
      // Told of no engine for migrations, the command downloads one. Generating never runs it, so any file will do.
      PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
      // Nor is it to ask for news of updates.
      CHECKPOINT_DISABLE: "1",
    },
  },
);
