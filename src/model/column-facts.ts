/** A value as PostgreSQL writes it in text. Values travel in this form, so none loses precision. */
export type Raw = string | null;

/** What the catalogue, or a class, says about a column. No rule changes it. */
export interface ColumnFacts {
  /** `pg_attribute.attnum`; absent in a model built without a database. */
  readonly number?: number;
  readonly description?: string;
  readonly type: ColumnType;
  readonly nullable: boolean;
  /** An insert may leave it out: it has a default, or a trigger may fill it. */
  readonly hasDefault: boolean;
  /** SQL that gives the default ahead of an insert, where the role may run it. */
  readonly defaultSql?: string;
  /** Its default is drawn from a sequence. */
  readonly sequential: boolean;
  /** `GENERATED ALWAYS`: an identity is written only to put a row back, a computed column never. */
  readonly generated?: "identity" | "computed";
  /** In any unique index or exclusion constraint, partial and expression ones included. */
  readonly inUniqueIndex: boolean;
  /** Absent in a model built without a database. */
  readonly definition?: ColumnDefinition;
  /** Absent in a model built without a database. */
  readonly search?: TextSearch;
}

/** How the filter `search` reads a column. */
export interface TextSearch {
  /** A text search configuration, such as `english`. */
  readonly language: string;
  /** What chose it: an index or trigger in the database, a rule, or neither. */
  readonly origin: "database" | "rule" | "default";
  /** The SQL that the column's index has before and after its name. */
  readonly wrapping?: readonly [string, string];
}

/** The SQL in a column's definition, with which PostgreSQL can be asked about a row that is not stored. */
interface ColumnDefinition {
  readonly collation?: string;
  /** For a computed column: its expression, and the SQL names of the columns that this reads. */
  readonly computation?: { readonly sql: string; readonly inputs: readonly string[] };
  /** The checks that read no other column. */
  readonly checks: readonly string[];
}

export interface Property {
  /** More than one step inside an embedded object. */
  readonly path: readonly string[];
  /** The user's transformers, and what TypeORM does for `simple-json` and its kin. */
  readonly transformer?: { from(stored: unknown): unknown; to(value: unknown): unknown };
  /** With a transformer, the scalar that clients see, if it is not the column's own. */
  readonly scalar?: ScalarKind;
  /** Clients see a list of `scalar`, as with `simple-array`. */
  readonly list?: boolean;
  /** Where clients see `JSON`, the prototype of the objects that the transformer gives and expects. */
  readonly valuePrototype?: object | null;
  /** The class's constructor gives it a value, so a create may leave it out. */
  readonly initialised?: boolean;
  /** No class declares it, so it holds the value as clients see it. */
  readonly reflected?: boolean;
}

export type ScalarKind =
  | "Int"
  | "Float"
  | "Boolean"
  | "String"
  | "UUID"
  | "JSON"
  | "Date"
  | "DateTime"
  | "LocalDateTime"
  | "Bytes"
  | "BigInt"
  | "Decimal";

interface TypeFacts {
  /** The base type's name in `pg_type`, below any domain: `int4`, `citext`. */
  readonly name: string;
  /** Quoted, qualified where needed, with no length and no domain, so that a cast never cuts a value. */
  readonly sql: string;
  /** It has an order and an equality; `json` and `point` have neither. */
  readonly sortable: boolean;
  /** Where an extension keeps its comparisons, quoted. The search path need not lead there. */
  readonly operatorSchema?: string;
}

export type ColumnType =
  | (TypeFacts & {
      readonly kind: ScalarKind;
      /** Characters, for `varchar(n)` and `char(n)`. */
      readonly length?: number;
      readonly precision?: number;
      readonly scale?: number;
      /** `citext`, or a collation that is not deterministic. */
      readonly caseInsensitive?: boolean;
      /** For a type with no zone: a `Date` stands for its time in the zone of this process, not in UTC. */
      readonly localTime?: boolean;
    })
  | (TypeFacts & { readonly kind: "Enum"; readonly enum: EnumType })
  | (TypeFacts & { readonly kind: "List"; readonly element: ColumnType; readonly delimiter: string })
  /** Any other type. It travels as its PostgreSQL text, in a `String`. */
  | (TypeFacts & { readonly kind: "Text" });

/** One object per GraphQL enum, shared by the columns that use it. */
export interface EnumType {
  readonly name: string;
  readonly description?: string;
  readonly values: readonly { readonly name: string; readonly label: string }[];
}
