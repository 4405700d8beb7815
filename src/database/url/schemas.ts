import { parseUrl, UrlError, type UrlParameters } from "./parse-url";

/** They name no schema of the application's. */
const IMPLICIT = new Set(["$user", "pg_catalog", "pg_temp", ""]);

/** The schemas that a URL tells its ORM to use, in order. Nothing if it names none, or is not valid. */
export function schemasInUrl(url: string): string[] | undefined {
  try {
    const schemas = schemasIn(parseUrl(url)).filter((name) => !IMPLICIT.has(name));
    return schemas.length > 0 ? [...new Set(schemas)] : undefined;
  } catch (error) {
    if (error instanceof UrlError) return undefined;
    throw error;
  }
}

function schemasIn(parameters: UrlParameters): string[] {
  // Prisma's is one exact name. JDBC's, Rails's and Go's are search paths.
  const schema = parameters.get("schema");
  if (schema) return [schema];
  const searchPath =
    parameters.get("currentSchema") ??
    parameters.get("schema_search_path") ??
    parameters.get("search_path") ??
    searchPathIn(parameters.get("options") ?? process.env.PGOPTIONS ?? "");
  return searchPath === undefined ? [] : namesIn(searchPath);
}

/** In `-c search_path=a,b` or `--search_path=a,b`, where a backslash escapes a space. The last one counts. */
function searchPathIn(options: string): string | undefined {
  const settings = options.matchAll(/(?:^|\s)(?:-c\s*|--)search[_-]path=((?:\\.|[^\s\\])*)/gi);
  return [...settings].at(-1)?.[1].replace(/\\(.)/g, "$1");
}

/** As PostgreSQL reads a list of identifiers: in lower case, unless they are quoted. */
function namesIn(list: string): string[] {
  return (list.match(/"(?:""|[^"])*"|[^\s,]+/g) ?? []).map((name) =>
    name.startsWith('"')
      ? name.slice(1, -1).replaceAll('""', '"')
      : name.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
}
