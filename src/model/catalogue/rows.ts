/** What the statements in queries.ts give. */

export interface SchemaRow {
  readonly name: string;
  /** Its place on the search path, from 1. */
  readonly searchOrder: number | null;
}

export interface RelationRow {
  readonly oid: number;
  readonly schema: string;
  readonly name: string;
  readonly kind: "r" | "p" | "v" | "m" | "f";
  readonly description: string | null;
  /** For a partition, the table at the top. */
  readonly root: string | null;
  readonly extension: string | null;
  readonly partitions: number;
  readonly maySelect: boolean;
  readonly mayInsert: boolean;
  readonly mayUpdate: boolean;
  readonly mayDelete: boolean;
  readonly rowSecurity: boolean;
  readonly bypassesRowSecurity: boolean;
  /** The bits of `pg_relation_is_updatable`, with a view's triggers and without. */
  readonly viewWrites: number;
  readonly automaticViewWrites: number;
  readonly hasTriggers: boolean;
  /** By `INHERITS`, not by partitions. */
  readonly isInherited: boolean;
  readonly ancestors: number[];
  readonly viewSources: {
    readonly oid: number;
    readonly rowSecurity: boolean;
    readonly isBypassed: boolean;
  }[];
  readonly hasBeforeInsertTrigger: boolean;
}

export interface ColumnRow {
  readonly table: number;
  readonly name: string;
  readonly number: number;
  readonly description: string | null;
  readonly type: number;
  readonly modifier: number;
  /** For an array, as it was declared. */
  readonly dimensions: number;
  readonly notNull: boolean;
  /** `GENERATED ALWAYS`, or `BY DEFAULT`. */
  readonly identity: "" | "a" | "d";
  readonly computed: boolean;
  readonly computedFrom: string[] | null;
  /** Quoted; null for the default. */
  readonly collation: string | null;
  readonly default: string | null;
  /** Its name as an SQL literal. */
  readonly sequence: string | null;
  /** The role may use the sequence; null if there is none. */
  readonly mayDraw: boolean | null;
  readonly nondeterministic: boolean;
  /** A view's column that is an expression, or that its table generates. Only a trigger could write it. */
  readonly derived: boolean;
  readonly maySelect: boolean;
  readonly mayInsert: boolean;
  readonly mayUpdate: boolean;
}

export interface IndexRow {
  readonly table: number;
  readonly name: string;
  /** Its key columns in order; null stands for an expression. */
  readonly columns: (string | null)[];
  /** `indoption` for each of `columns`, if the index is sorted. */
  readonly sortOptions: number[];
  readonly expressionsRead: string[];
  readonly predicateReads: string[];
  /** One for each of `columns`, if the index is a constraint. */
  readonly parts: {
    readonly sql: string;
    readonly collation: string | null;
    /** Its collation holds texts equal that the column's own tells apart. */
    readonly recollated: boolean;
    readonly operator: string;
  }[];
  readonly predicate: string | null;
  readonly nullsDistinct: boolean;

  readonly primary: boolean;
  readonly unique: boolean;
  readonly exclusion: boolean;
  readonly valid: boolean;
  /** An index whose building failed is not valid, but may still refuse duplicates. */
  readonly enforced: boolean;
  readonly deferrable: boolean;
}

export interface CheckRow {
  readonly table: number;
  readonly name: string;
  readonly columns: string[];
  readonly sql: string;
}

export type ActionCode = "a" | "r" | "c" | "n" | "d";

export interface ForeignKeyRow {
  /** For a key declared on a partition, the table at the top. */
  readonly table: number;
  readonly name: string;
  /** Null when the key is declared on `table` itself; else how many of its leaves the declaration covers. */
  readonly partitions: number | null;
  readonly columns: string[];
  readonly parentSchema: string;
  readonly parentName: string;
  readonly referenced: string[];
  readonly onDelete: ActionCode;
  readonly onUpdate: ActionCode;
  readonly setOnDelete: string[];
  readonly matchFull: boolean;
  /** Its checks and actions run. */
  readonly active: boolean;
  readonly deferrable: boolean;
  readonly validated: boolean;
}

export interface TypeRow {
  readonly oid: number;
  readonly name: string;
  readonly sql: string;
  readonly description: string | null;
  /** A base type: PostgreSQL's own or an extension's, and not a user's namesake of one. */
  readonly standard: boolean;
  readonly mayUse: boolean;
  /** For a domain. */
  readonly base: number | null;
  readonly modifier: number;
  readonly notNull: boolean;
  readonly default: string | null;
  readonly checks: string[];
  /** For an array. */
  readonly element: number | null;
  readonly delimiter: string;
  readonly labels: string[] | null;
  readonly ordered: boolean;
  readonly operatorSchema: string | null;
}

export interface CatalogueRows {
  readonly relations: RelationRow[];
  readonly columns: ColumnRow[];
  readonly indexes: IndexRow[];
  readonly checks: CheckRow[];
  readonly foreignKeys: ForeignKeyRow[];
  readonly types: TypeRow[];
  readonly languages: LanguageRow[];
  readonly searchSources: SearchSourceRow[];
}

/** SQL in which a column's words are made: a key of an index, or whatever fills a tsvector. */
export interface SearchSourceRow {
  readonly table: number;
  readonly column: string;
  /** The column's name as PostgreSQL writes it in an index key. Null for a tsvector. */
  readonly quoted: string | null;
  readonly source: string;
}

/** A text search configuration. */
export interface LanguageRow {
  readonly name: string;
  /** As SQL must name it: qualified, unless it is on the search path. */
  readonly path: string;
  readonly isDefault: boolean;
}
