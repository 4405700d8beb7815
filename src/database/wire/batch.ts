import { type Connection as Wire, type FieldDef, Query } from "pg";
import type { RawRow } from "../connection";
import { type PreparedStatement, type StatementCache, unnamedStatement } from "./prepared-statements";
import { inUtc, isZoned } from "./utc-timestamps";

export interface Answer {
  readonly rows: RawRow[];
  /** Such as "INSERT 0 3" or "COMMIT". */
  readonly tag: string;
}

export interface Command {
  readonly text: string;
  readonly values: (string | Buffer | null)[];
  /** A script goes by the simple protocol: it may hold several statements, and travels alone. */
  readonly kind: "prepared" | "unnamed" | "script";
  resolve(answer: Answer): void;
  reject(error: Error): void;
}

/**
 * Commands that share one Sync message. pg would follow each with its own, and the server answers each Sync
 * with a write to its socket. With one, the answers come together, and after an error the server skips the
 * rest. Rows stay as the text that the server sent, so no type parser is involved, here or anywhere else.
 */
export class Batch extends Query {
  private readonly statements: PreparedStatement[] = [];
  private readonly answers: Answer[] = [];
  private incoming: RawRow[] = [];

  constructor(
    private readonly commands: readonly Command[],
    private readonly cache: StatementCache,
    onEnd: () => void,
  ) {
    super("", (error: Error | null | undefined) => {
      onEnd();
      this.settle(error);
    });
  }

  override submit = (wire: Wire): void => {
    if (this.isScript()) {
      this.statements.push(unnamedStatement());
      wire.query(this.commands[0].text);
      return;
    }
    for (const name of this.cache.evict()) wire.close({ type: "S", name }, true);
    for (const { text, values, kind } of this.commands) {
      const statement = kind === "prepared" ? this.cache.get(text) : unnamedStatement();
      this.statements.push(statement);
      if (!statement.parsed) parse(wire, statement, text);
      wire.bind({ statement: statement.name, values }, true);
      if (!statement.zonedColumns) wire.describe({ type: "P" }, true);
      wire.execute(null, true);
    }
    wire.sync();
  };

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    this.current().zonedColumns = fields.flatMap(({ dataTypeID }, n) => (isZoned(dataTypeID) ? [n] : []));
  }

  handleDataRow({ fields: row }: { fields: RawRow }): void {
    for (const n of this.current().zonedColumns ?? []) row[n] &&= inUtc(row[n]);
    this.incoming.push(row);
  }

  handleCommandComplete({ text: tag }: { text: string }): void {
    this.current().zonedColumns ??= [];
    this.answers.push({ rows: this.incoming, tag });
    this.incoming = [];
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete({ text: "" });
  }

  private isScript(): boolean {
    return this.commands[0].kind === "script";
  }

  private current(): PreparedStatement {
    return this.statements[this.isScript() ? 0 : this.answers.length];
  }

  private settle(error: Error | null | undefined): void {
    const answers = this.isScript() ? this.answers.slice(error ? Infinity : -1) : this.answers;
    this.commands.forEach((command, n) => {
      if (n < answers.length || !error) return command.resolve(answers[n]);
      // It may never have been parsed.
      const statement = this.statements.at(n);
      if (statement) statement.parsed = false;
      command.reject(error);
    });
  }
}

function parse(wire: Wire, statement: PreparedStatement, text: string): void {
  const { name } = statement;
  // Closing a statement that does not exist is no error, whereas parsing one that does is.
  if (name) wire.close({ type: "S", name }, true);
  wire.parse({ name, text, types: [] }, true);
  statement.parsed = true;
  statement.zonedColumns = undefined;
}
