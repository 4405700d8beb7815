export const ENTITIES = ["Board", "Card", "Note", "Tag", "Person"] as const;
export type Entity = (typeof ENTITIES)[number];

/** Every row has one of these ids. So few make operations meet, and deleted keys come back. */
export const IDS = [1, 2, 3, 4, 5];

/** So long that an edit leaves it in the table. */
export const LONG = "long ".repeat(120);

export interface Relation {
  owner: Entity;
  name: string;
  item: Entity;
  inverse: string;
  manyToMany?: true;
  ordered?: true;
  /** Gives owner, item, position and role. */
  select: string;
}

export const CARDS: Relation = {
  owner: "Board",
  name: "cards",
  item: "Card",
  inverse: "board",
  ordered: true,
  select: "SELECT board_id, id, position, NULL FROM card",
};
export const NOTES: Relation = {
  owner: "Board",
  name: "notes",
  item: "Note",
  inverse: "board",
  select: "SELECT board_id, id, NULL, NULL FROM note WHERE board_id IS NOT NULL",
};
export const TAGS: Relation = {
  owner: "Card",
  name: "tags",
  item: "Tag",
  inverse: "cards",
  manyToMany: true,
  select: "SELECT card_id, tag_id, NULL, NULL FROM card_tag",
};
export const PEOPLE: Relation = {
  owner: "Board",
  name: "people",
  item: "Person",
  inverse: "boards",
  manyToMany: true,
  ordered: true,
  select: "SELECT board_id, person_id, rank, role FROM seat",
};
export const RELATIONS = [CARDS, NOTES, TAGS, PEOPLE];

export const SQL = `
  CREATE TABLE board (id int PRIMARY KEY, title text NOT NULL DEFAULT 'new', points int NOT NULL DEFAULT 0);
  CREATE TABLE card (id int PRIMARY KEY, title text NOT NULL, board_id int NOT NULL REFERENCES board,
    position int NOT NULL, UNIQUE (board_id, position));
  CREATE TABLE note (id int PRIMARY KEY, title text NOT NULL, board_id int REFERENCES board ON DELETE SET NULL);
  CREATE TABLE tag (id int PRIMARY KEY, title text NOT NULL);
  CREATE TABLE card_tag (card_id int REFERENCES card, tag_id int REFERENCES tag, PRIMARY KEY (card_id, tag_id));
  CREATE TABLE person (id int PRIMARY KEY, title text NOT NULL DEFAULT 'new');
  CREATE TABLE seat (board_id int REFERENCES board ON DELETE CASCADE, person_id int REFERENCES person ON DELETE CASCADE,
    role text NOT NULL DEFAULT 'guest', rank int NOT NULL, PRIMARY KEY (board_id, person_id), UNIQUE (board_id, rank));`;

/** The first state of every run. It is written behind the server's back, so its rows are older than the history. */
export const RESET = `
  DELETE FROM seat; DELETE FROM card_tag; DELETE FROM card; DELETE FROM note;
  DELETE FROM tag; DELETE FROM person; DELETE FROM board;
  INSERT INTO board VALUES (1, 'a'), (2, '${LONG}'), (3, '${LONG}');
  INSERT INTO card VALUES (3, 'a', 1, 0), (1, '${LONG}', 1, 1), (2, '${LONG}', 1, 2), (4, 'a', 2, 0);
  INSERT INTO note VALUES (1, '${LONG}', 1), (2, 'a', 2), (3, 'a', NULL);
  INSERT INTO tag VALUES (1, 'a'), (2, '${LONG}'), (3, 'a'), (4, 'a');
  INSERT INTO card_tag VALUES (1, 1), (1, 2), (2, 2), (4, 3);
  INSERT INTO person VALUES (1, '${LONG}'), (2, 'a'), (3, 'a'), (4, 'a');
  INSERT INTO seat VALUES (1, 2, 'admin', 0), (1, 3, '${LONG}', 1), (1, 1, 'editor', 2), (2, 1, 'guest', 0);`;

/** Both ends of every relation report their link hooks to `calls`. */
export function rulesReportingTo(calls: string[]) {
  const hooks = (label: string) => ({
    beforeAppend: ({ owner, item }: any) => calls.push(`append ${label} ${owner.id} ${item.id}`),
    beforeRemove: ({ owner, item }: any) => calls.push(`remove ${label} ${owner.id} ${item.id}`),
  });
  return {
    Board: {
      relations: {
        cards: { orphans: "delete", position: "position", ...hooks("Board.cards") },
        notes: hooks("Board.notes"),
        people: { position: "rank", ...hooks("Board.people") },
      },
      proxies: { roles: { relation: "people", key: "id", field: "role" } },
    },
    Card: { relations: { board: hooks("Card.board"), tags: { orphans: "delete", ...hooks("Card.tags") } } },
    Note: {
      relations: { board: hooks("Note.board") },
      proxies: { boardNumber: { relation: "board", field: "id", writable: true } },
    },
    Tag: { relations: { cards: hooks("Tag.cards") } },
    Person: { relations: { boards: hooks("Person.boards") } },
  };
}
