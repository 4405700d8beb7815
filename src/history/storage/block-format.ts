import type { Raw } from "../../model/column-facts";
import type { ChangeKind } from "../../unit-of-work/changes/net-change";

/** The JSON of `relata.block.content`: a run of one revision's changes. It needs no other block to be read. */
export interface StoredBlock {
  readonly forms: readonly Form[];
  readonly changes: readonly StoredChange[];
}

/** What similar changes have in common. Every number is the id of a column. */
export interface Form {
  readonly kind: ChangeKind;
  readonly key: readonly number[];
  readonly before?: readonly number[];
  readonly after?: readonly number[];
  /** Those of an UPDATE's columns that the database set by itself. */
  readonly automatic?: readonly number[];
  /** What the caller did not ask for: the whole change, or these columns. */
  readonly followed?: true | readonly number[];
  readonly link?: LinkForm;
}

export interface LinkForm {
  /** The carrier's foreign key to the owner; for a junction, also the one to the item. */
  readonly toOwner: readonly number[];
  readonly toItem?: readonly number[];
  /** The primary keys of the two ends. */
  readonly owner: readonly number[];
  readonly item: readonly number[];
}

export type StoredPlace = readonly [positionColumn: number, from: number | null, to: number | null];

/** Each list of values pairs with the form's list of columns. */
export type StoredChange = readonly [
  form: number,
  key: readonly Raw[],
  before: readonly Raw[] | null,
  after: readonly Raw[] | null,
  owner?: readonly Raw[],
  item?: readonly Raw[],
  places?: readonly StoredPlace[],
];
