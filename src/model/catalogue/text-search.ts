import type { TextSearch } from "../column-facts";
import { groupBy } from "../maps";
import type { ColumnRow, LanguageRow, SearchSourceRow } from "./rows";

// A search must be in the language that a tsvector was made in, and an index on `to_tsvector('german', title)`
// serves only that very expression. Both can be read from the database, so nobody has to state them twice.

const INDEX_KEY = /^to_tsvector\('(?<path>[^']+)'::regconfig, (?<argument>.+)\)$/s;
/** What an index may put around its column: casts, and an empty text for null. */
const WRAPPING = /^(?<before>(?:COALESCE\()?)(?<column>"(?:[^"]|"")+"|\w+)(?<after>(?:::[\w. ]+|, ''|\))*)$/;
const NAMED_LANGUAGE = /(?:to_tsvector\(\s*|tsvector_update_trigger\('[^']*', )'(?:\w+\.)?(\w+)'/gi;

export class SearchCatalogue {
  readonly languages: readonly string[];
  private readonly sources: Map<string, SearchSourceRow[]>;
  private readonly byDefault: TextSearch;

  constructor(
    private readonly rows: readonly LanguageRow[],
    sources: readonly SearchSourceRow[],
  ) {
    this.languages = rows.map(({ path }) => path);
    this.sources = groupBy(sources, ({ table, column }) => `${table} ${column}`);
    this.byDefault = {
      language: rows.find(({ isDefault }) => isDefault)?.path ?? "simple",
      origin: "default",
    };
  }

  /** Of several indexes, the one in the database's own language wins, and then the oldest. */
  of({ table, name }: ColumnRow): TextSearch {
    const found = (this.sources.get(`${table} ${name}`) ?? []).flatMap(
      (row) => (row.quoted === null ? this.ofVector(row) : ofIndex(row)) ?? [],
    );
    return (
      found.find(({ language }) => language === this.byDefault.language) ?? found.at(0) ?? this.byDefault
    );
  }

  private ofVector({ column, source }: SearchSourceRow): TextSearch | undefined {
    const isTrigger = source.startsWith("CREATE ");
    const named = [...(isTrigger ? partFilling(column, source) : source).matchAll(NAMED_LANGUAGE)];
    const names = new Set((isTrigger ? named.slice(0, 1) : named).map(([, name]) => name.toLowerCase()));
    // A view may make its vectors in several languages.
    const row = names.size === 1 ? this.rows.find(({ name }) => names.has(name)) : undefined;
    return row && { language: row.path, origin: "database" };
  }
}

function ofIndex({ quoted, source }: SearchSourceRow): TextSearch | undefined {
  const key = INDEX_KEY.exec(source)?.groups;
  const wrapping = key && WRAPPING.exec(key.argument)?.groups;
  if (!wrapping || wrapping.column !== quoted) return undefined;
  return { language: key.path, origin: "database", wrapping: [wrapping.before, wrapping.after] };
}

/** A trigger's text from where it sets the column, since it may set others too. */
function partFilling(column: string, trigger: string): string {
  const name = column.replace(/\W/g, ".");
  const start = trigger.search(
    new RegExp(`tsvector_update_trigger\\('${name}'|new\\."?${name}"?\\s*:?=`, "i"),
  );
  return start < 0 ? "" : trigger.slice(start);
}
