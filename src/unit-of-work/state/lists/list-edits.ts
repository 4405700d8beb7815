import type { Row } from "../../../loading/row";
import { PairMap } from "../../../model/maps";
import type { OrderedRelation } from "../../../sql/writes/positions";

/** The rows are carriers. */
export type ListEdit =
  /** A mention moves nothing: it has the row's index recorded. */
  | { readonly kind: "append" | "remove" | "mention"; readonly rows: Row[] }
  /** Moves members to these indexes, which ascend. */
  | { readonly kind: "place"; readonly rows: readonly Row[]; readonly indexes: readonly number[] }
  /** Numbers a row that is no member: at this index of all the owner's rows, but never before a member. */
  | { readonly kind: "placeHidden"; readonly rows: readonly [Row]; readonly index: number };

/** What has happened to each ordered collection since the last flush. None of them has to be loaded for it. */
export class ListEdits {
  private edits = new PairMap<OrderedRelation, Row, ListEdit[]>();

  get isEmpty(): boolean {
    return this.edits.size === 0;
  }

  of(relation: OrderedRelation, owner: Row): readonly ListEdit[] {
    return this.edits.at(relation, owner) ?? [];
  }

  note(kind: "append" | "remove" | "mention", relation: OrderedRelation, owner: Row, row: Row): void {
    const edits = this.edits.entry(relation, owner, () => []);
    const last = edits.at(-1);
    if (last?.kind === kind) last.rows.push(row);
    else edits.push({ kind, rows: [row] });
  }

  place(relation: OrderedRelation, owner: Row, rows: readonly Row[], indexes: readonly number[]): void {
    this.edits.entry(relation, owner, () => []).push({ kind: "place", rows, indexes });
  }

  placeHidden(relation: OrderedRelation, owner: Row, row: Row, index: number): void {
    this.edits.entry(relation, owner, () => []).push({ kind: "placeHidden", rows: [row], index });
  }

  take(): PairMap<OrderedRelation, Row, ListEdit[]> {
    const { edits } = this;
    this.edits = new PairMap();
    return edits;
  }
}
