/*
 * Settings that other tools obey, and Relata does not. Each would leave the user looking at the wrong data, or
 * at none, with no clue why.
 */
import { readFileSync, statSync } from "node:fs";
import { schemasInUrl } from "../database/url/schemas";
import type { Config } from "./config";
import { decodeText } from "./decode-text";

const ENV_FILES = [".env", ".env.local"];
const LIBPQ_VARIABLES = ["PGHOST", "PGDATABASE"];

/** For a server that has no database URL: where the user's other tools find theirs. */
export function unusedDatabaseHint(): string | undefined {
  const variables = LIBPQ_VARIABLES.filter((name) => process.env[name]);
  for (const file of ENV_FILES) {
    const text = readIfPossible(file);
    if (assigns(text, "DATABASE_URL")) {
      return `${file} has a DATABASE_URL, but is not read unless you pass --env-file ${file}.`;
    }
    if (variables.length === 0 && LIBPQ_VARIABLES.some((name) => assigns(text, name))) {
      return `${file} names a database. Pass --env-file ${file} --database-url postgres:// to use it.`;
    }
  }
  if (variables.length === 0) return undefined;
  return `To connect by ${variables.join(" and ")}, give "postgres://" as the database URL.`;
}

export function unusedSchemasHint(url: string, { entities, schemas }: Config): string | undefined {
  const named = entities || schemas ? undefined : schemasInUrl(url);
  if (!named || named.every((name) => name === "public")) return undefined;
  return `The database URL names a schema, but "public" is served. To follow the URL, set schemas: ${JSON.stringify(named)} in the configuration.`;
}

function assigns(text: string, name: string): boolean {
  return new RegExp(`^[ \\t]*(export +)?${name} *= *["']?[^\\s"']`, "m").test(text);
}

function readIfPossible(file: string): string {
  try {
    // Reading a named pipe, as some secret managers mount, could wait for ever.
    return statSync(file).isFile() ? decodeText(readFileSync(file)) : "";
  } catch {
    return "";
  }
}
