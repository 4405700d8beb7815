import type { App } from "../support/app";

export const mutation = (...fields: string[]) =>
  `mutation { ${fields.map((field, n) => `f${n}: ${field} { __typename }`).join(" ")} }`;

let triggers = 0;

/** A row trigger with a function of its own. */
export function trigger(timing: string, table: string, body: string) {
  const name = `trigger_${++triggers}`;
  return `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body} END $$;
    CREATE TRIGGER ${name} ${timing} ON ${table} FOR EACH ROW EXECUTE FUNCTION ${name}();`;
}

/** Runs the fields, and gives their revision. */
export async function commit(app: App, ...fields: string[]): Promise<string> {
  const { errors, extensions } = await app.send(mutation(...fields));
  expect(errors).toBeUndefined();
  return extensions?.revision;
}

export const revert = (revision: string) => mutation(`revertRevision(id: "${revision}")`);

/** The field's changes, each in a line. */
export async function changesOf(app: App, field: string): Promise<string[]> {
  const { f } = await app.ok(`mutation { f: ${field} { changes { kind entity key relation item after } } }`);
  const values = (object: object | null) =>
    Object.entries(object ?? {}).map(([name, value]) => `${name}=${value}`);
  return f.changes.map(({ kind, entity, key, relation, item, after }: any) =>
    [kind, entity, Object.values(key), relation, item && Object.values(item), ...values(after)]
      .filter(Boolean)
      .join(" "),
  );
}
