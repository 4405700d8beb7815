/*
 * pg follows each statement with a Sync message, and the server answers each Sync with a write to its socket.
 * With one Sync for several statements, their results come together, and after an error the server skips the
 * rest. Rows stay as the text that the server sent, so no type parser is involved, here or anywhere else.
 */
import { type Connection as Wire, type FieldDef, Query } from "pg";
import type { DescribedRows, RawRow } from "../connection";
import { type PreparedStatement, type StatementCache, unnamedStatement } from "./prepared-statements";
import type { RowMeter } from "./row-meter";
import { holdsTimestamptz, inUtc } from "./utc-timestamps";

export type CommandResult = DescribedRows;

export interface Command {
  readonly text: string;
  readonly values: (string | Buffer | null)[];
  /** A script goes by the simple protocol: it may hold several statements, and travels alone. */
  readonly kind: "prepared" | "unnamed" | "script";
  resolve(result: CommandResult): void;
  reject(error: Error): void;
}

/** Commands that share one Sync message. */
export class Batch extends Query {
  /** OpenTelemetry can be set to replace a query that has no name by a plain copy, which would lose the methods. */
  readonly name = "";
  private readonly statements: PreparedStatement[] = [];
  private readonly results: CommandResult[] = [];
  private incoming: RawRow[] = [];
  private fields: readonly FieldDef[] = [];

  constructor(
    private readonly commands: readonly Command[],
    private readonly cache: StatementCache,
    private readonly meter: RowMeter,
    onEnd: () => void,
  ) {
    // Given an object in place of the text, pg would copy it, which is slow.
    super(textForTracers(commands), (error: Error | null | undefined) => {
      meter.settle();
      onEnd();
      this.settle(error);
    });
  }

  override submit = (wire: Wire): void => {
    if (this.isScript()) {
      this.statements.push(unnamedStatement(this.commands[0].text));
      wire.query(this.commands[0].text);
      return;
    }
    for (const name of this.cache.evict()) wire.close({ type: "S", name }, true);
    for (const { text, values, kind } of this.commands) {
      const statement = kind === "prepared" ? this.cache.get(text) : unnamedStatement(text);
      this.statements.push(statement);
      if (!statement.parsed) parse(wire, statement);
      wire.bind({ statement: statement.name, values }, true);
      if (!statement.timestamptzColumns) wire.describe({ type: "P" }, true);
      wire.execute(null, true);
    }
    wire.sync();
  };

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    this.fields = fields;
    this.current().timestamptzColumns = fields.flatMap(({ dataTypeID }, n) =>
      holdsTimestamptz(dataTypeID) ? [n] : [],
    );
  }

  handleDataRow({ fields: row }: { fields: RawRow }): void {
    for (const n of this.current().timestamptzColumns ?? []) row[n] &&= inUtc(row[n]);
    this.incoming.push(row);
    this.meter.onRow(row);
  }

  handleCommandComplete({ text: tag }: { text: string }): void {
    this.current().timestamptzColumns ??= [];
    this.results.push({ rows: this.incoming, fields: this.fields, tag });
    this.incoming = [];
    this.fields = [];
  }

  handleEmptyQuery(): void {
    this.handleCommandComplete({ text: "" });
  }

  private isScript(): boolean {
    return this.commands[0].kind === "script";
  }

  private current(): PreparedStatement {
    return this.statements[this.isScript() ? 0 : this.results.length];
  }

  private settle(error: Error | null | undefined): void {
    const results = this.isScript() ? this.resultOfScript(error) : this.results;
    this.commands.forEach((command, n) => {
      if (n < results.length || !error) return command.resolve(results[n]);
      // It may never have been parsed.
      const statement = this.statements.at(n);
      if (statement) statement.parsed = false;
      command.reject(error);
    });
  }

  /** A script fails as a whole, or gives what its last statement gave. */
  private resultOfScript(error: Error | null | undefined): CommandResult[] {
    return error ? [] : this.results.slice(-1);
  }
}

/** What a tool that wraps pg's `query` shows. pg itself leaves the text to `submit`. */
function textForTracers(commands: readonly Command[]): string {
  let text = commands[0].text;
  for (let n = 1; n < commands.length; n++) text += `;\n${commands[n].text}`;
  return text;
}

function parse(wire: Wire, statement: PreparedStatement): void {
  const { name, text } = statement;
  // Closing a statement that does not exist is no error, whereas parsing one that does is.
  if (name) wire.close({ type: "S", name }, true);
  wire.parse({ name, text, types: [] }, true);
  statement.parsed = true;
  statement.timestamptzColumns = undefined;
}
