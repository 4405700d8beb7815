import pino from "pino";
import { startApp } from "../support/app";

/** A mutation whose answer does not matter. */
export const mutation = (...fields: string[]) =>
  `mutation { ${fields.map((field, n) => `f${n}: ${field} { __typename }`).join(" ")} }`;

/** Claims travel in a header. */
export const auth = { authenticate: (request: any) => JSON.parse(request.headers["x-claims"] ?? "{}") };
export const as = (claims: object) => ({ "x-claims": JSON.stringify(claims) });

type Client = Pick<Awaited<ReturnType<typeof startApp>>, "ok" | "send">;

/** Runs a mutation, and gives the revision that it made. */
export async function revisionOf(app: Client, ...fields: string[]): Promise<string> {
  const { errors, extensions } = await app.send(mutation(...fields));
  expect(errors).toBeUndefined();
  return extensions.revision;
}

export const revert = (revision: string) => mutation(`revertRevision(id: "${revision}")`);

/** The fields of an object or input type, less those of history. */
export async function fieldsOf(app: Client, type: string): Promise<string[]> {
  const { __type } = await app.ok(`{ __type(name: "${type}") { fields { name } inputFields { name } } }`);
  const names = (__type?.fields ?? __type?.inputFields ?? []).map(({ name }: any) => name);
  return names.filter((name: string) => !name.startsWith("_"));
}

export async function warningsAtStart(sql: string, config: object = {}) {
  const lines: string[] = [];
  const logger = pino({ level: "warn" }, { write: (line) => void lines.push(JSON.parse(line).msg) });
  await (await startApp({ sql, config: { ...config, logger } })).close();
  return lines;
}
