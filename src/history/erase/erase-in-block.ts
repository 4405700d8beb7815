import type { Raw } from "../../model/column-facts";
import type { StoredBlock, StoredChange } from "../storage/block-format";

// Blocks are edited as they are stored, by column ids, so that a column which has been dropped since, or which this
// configuration does not serve, is erased too, and whatever else a block holds stays as it is.

/** What is to go from history. */
export interface Erasure {
  /** Whether the key of a stored change, or of one of its link's ends, is the erased row's. */
  isRow(columnIds: readonly number[], values: readonly Raw[]): boolean;
  /** Whether a value in another row's foreign key is one of the erased row's that says something about it. */
  isCopy(columnId: number, value: Raw): boolean;
  /** Its key says something about it, as a name does and a number does not. */
  readonly hasTellingKey: boolean;
}

export interface ErasedBlock {
  readonly content: StoredBlock;
  /** The indexes of the changes that are gone, or that lost a value. */
  readonly touched: ReadonlySet<number>;
}

export function eraseInBlock(block: StoredBlock, erasure: Erasure): ErasedBlock {
  const touched = new Set<number>();
  const changes = block.changes.flatMap((change, index): StoredChange[] => {
    const [formIndex, key, before, after, ...link] = change;
    const form = block.forms[formIndex];
    const hasCopy = (ids: readonly number[] = [], values: readonly Raw[] | null = null): boolean =>
      values?.some((value, n) => erasure.isCopy(ids[n], value)) ?? false;
    const [owner = [], item = []] = link;
    const namesRow =
      form.link && (erasure.isRow(form.link.owner, owner) || erasure.isRow(form.link.item, item));

    if (erasure.isRow(form.key, key) || hasCopy(form.key, key) || (namesRow && erasure.hasTellingKey)) {
      touched.add(index);
      return [];
    }
    if (!hasCopy(form.before, before) && !hasCopy(form.after, after)) return [change];
    touched.add(index);
    const cleared = (ids: readonly number[] = [], values: readonly Raw[] | null = null): Raw[] | null =>
      values?.map((value, n) => (erasure.isCopy(ids[n], value) ? null : value)) ?? null;
    return [[formIndex, key, cleared(form.before, before), cleared(form.after, after), ...link]];
  });
  return { content: { ...block, changes }, touched };
}
