/*
 * Row security needs to know the caller, so a transaction can begin with settings such as `app.org = 7` and
 * `role = member`. That role has no rights on the `relata` schema. So the transaction goes back to the server's
 * own role for the statements that ask for it, and is the caller again for all others and for the COMMIT, at
 * which deferred triggers run. The switches are pipelined, and cost no round trip.
 */
import type { DatabaseError } from "pg";
import { RelataError } from "../../errors/errors";
import type { Statement } from "../connection";

/** By their names, in lower case. */
export type CallerSettings = ReadonlyMap<string, string>;

type MarkedStatement = Statement & { readonly asServer?: true };

const SET_ALL =
  "SELECT pg_catalog.set_config(name, value, true) FROM unnest($1::text[], $2::text[]) s(name, value)";
/** Null is the role that the session began with. */
const SET_ROLE = "SELECT pg_catalog.set_config('role', $1::text, true)";

/** Has a statement run as the server's own role, whoever the caller is. Every one on the `relata` schema needs it. */
export function asServer(statement: Statement): MarkedStatement {
  return { ...statement, asServer: true };
}

/** The statements that keep one transaction on its caller's settings. */
export class SettingsKeeper {
  private readonly role: string | undefined;
  /** Those that are still to be sent. */
  private unsent: [string, string][];
  private isCaller = false;

  constructor(settings: CallerSettings) {
    this.role = settings.get("role");
    this.unsent = [...settings].filter(([name]) => name !== "role");
  }

  /** What has to be sent ahead of `next`, or without one ahead of the COMMIT. */
  before(next?: MarkedStatement): Statement[] {
    const statements: Statement[] = [];
    if (this.unsent.length > 0) {
      const names = this.unsent.map(([name]) => name);
      const values = this.unsent.map(([, value]) => value);
      statements.push({ text: SET_ALL, values: [names, values] });
      this.unsent = [];
    }
    const needsCaller = !next?.asServer;
    if (this.role !== undefined && this.isCaller !== needsCaller) {
      statements.push({ text: SET_ROLE, values: [needsCaller ? this.role : null] });
      this.isCaller = needsCaller;
    }
    return statements;
  }
}

/** The client's error, if what PostgreSQL refused was one of the caller's settings. */
export function refusedSettings({ text }: Statement, cause: DatabaseError): RelataError | undefined {
  if (text !== SET_ALL && text !== SET_ROLE) return undefined;
  const problem =
    text === SET_ROLE
      ? "the role that auth.settings gives for this caller. It must exist, and be granted to the server's role"
      : "a setting that auth.settings gives for this caller. Check its value, and that a name of your own has a dot in it";
  return new RelataError("FORBIDDEN", `The database refused ${problem}.`, { cause });
}
