/*
 * Relata uses two things that are files and not modules: GraphiQL's scripts, and PostgreSQL's binaries. A bundler,
 * such as Next.js's, moves the code away from them, and fails on the binaries' packages if it sees them named.
 */
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import path from "node:path";

/** The folder of the installed package's code. From a bundle, it is found as the application would find it. */
export function installedFolder(): string {
  if (existsSync(path.join(__dirname, "server/graphiql"))) return __dirname;
  try {
    return path.dirname(resolveFrom(process.cwd(), "relata"));
  } catch {
    return __dirname;
  }
}

/** A package's entry file, by a call that no bundler follows. */
export function resolveFrom(folder: string, name: string): string {
  return createRequire(`${folder}/`).resolve(name);
}
