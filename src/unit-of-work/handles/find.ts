import type { FindOptions } from "../../api/unit-of-work";
import type { Row } from "../../loading/row";
import type { EntityMatch } from "../../model/lookups";
import { holdsUndefined } from "../../sql/filters/filter-context";
import type { Editor } from "../edits/editor";
import type { Work } from "../work";

const OPTIONS = ["where", "orderBy", "first"];

/** The stored rows that match, as the last flush left them. Those that have been deleted since are left out. */
export async function findMatching(
  { readers, status }: Work,
  editor: Editor,
  { entity, subtype }: EntityMatch,
  options: FindOptions,
): Promise<Row[]> {
  checkOptions(options);
  const { where = {}, orderBy } = options;
  const ofSubtype = subtype &&
    entity.inheritance && { [entity.inheritance.discriminator.name]: { eq: subtype.label } };
  const first = Math.min(options.first ?? Infinity, status.itemsLeft + 1);
  const reader = readers.once(editor.byCaller, { rows: first, namesHidden: true });
  const { edges } = await reader.page(
    { entity },
    { where: ofSubtype ? { and: [ofSubtype, where] } : where, orderBy, first },
  );
  status.checkItems(edges.length);
  return edges.map(({ node }) => node).filter((row) => row.visible);
}

/** Each of these slips would otherwise find more rows than were meant. */
function checkOptions(options: FindOptions): void {
  const unknown = Object.keys(options).find((name) => !OPTIONS.includes(name));
  if (unknown) throw new TypeError(`uow.find has no option "${unknown}". It takes where, orderBy and first.`);
  if (options.where !== undefined && holdsUndefined(options.where)) {
    throw new TypeError(
      "The filter of uow.find has an undefined value. Leave that condition out, or use isNull.",
    );
  }
  if (options.first !== undefined && !(Number.isInteger(options.first) && options.first >= 0)) {
    throw new TypeError("The first of uow.find must be a whole number from 0.");
  }
}
