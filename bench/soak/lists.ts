import { sum } from "../harness/numbers";

export type ListName = "Board.cards" | "Card.tags";

/** An owner and its ordered list, as an answer shows them. Only boards have totals, and only cards points. */
export interface ShownList {
  readonly id: number;
  readonly name: string;
  readonly cardCount?: number;
  readonly points?: number;
  readonly list: { readonly nodes: readonly ShownItem[] };
}

interface ShownItem {
  readonly id: number;
  readonly name: string;
  readonly points?: number;
  readonly position?: number;
}

export const BOARD_FIELDS =
  "id name cardCount points list: cards(first: 1000) { nodes { id name points position } }";

/** What a mutation's payload selects, to show each list. */
export const PAYLOADS: Record<ListName, string> = {
  "Board.cards": `owner: board { ${BOARD_FIELDS} }`,
  "Card.tags": "owner: card { id name list: tags(first: 1000) { nodes { id name } } }",
};

export function namesIn({ list }: ShownList): string[] {
  return list.nodes.map(({ name }) => name);
}

/** Whether a board's positions and totals agree with the cards shown beside them. */
export function isConsistent({ cardCount, points, list: { nodes } }: ShownList): boolean {
  return (
    nodes.every(({ position }, index) => position === index) &&
    cardCount === nodes.length &&
    points === sum(nodes.map((card) => card.points ?? NaN))
  );
}
