/**
 * Boards own an ordered list of cards and keep totals over it. Cards own notes, and have an ordered
 * list of shared tags. No unique constraint is deferrable. Notes may be stored without a card, and
 * receipts twice, so that the database cannot hide a fault by refusing it.
 */
export const SCHEMA = `
  CREATE TABLE board (
    id serial PRIMARY KEY,
    name text NOT NULL UNIQUE,
    card_count int NOT NULL DEFAULT 0,
    points int NOT NULL DEFAULT 0
  );
  CREATE TABLE card (
    id serial PRIMARY KEY,
    name text NOT NULL UNIQUE,
    points int NOT NULL,
    board_id int NOT NULL REFERENCES board,
    position int NOT NULL CHECK (position >= 0),
    UNIQUE (board_id, position)
  );
  CREATE TABLE note (id serial PRIMARY KEY, body text NOT NULL, card_id int REFERENCES card);
  CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE card_tag (
    card_id int REFERENCES card ON DELETE CASCADE,
    tag_id int REFERENCES tag,
    position int NOT NULL CHECK (position >= 0),
    PRIMARY KEY (card_id, tag_id),
    UNIQUE (card_id, position)
  );
  CREATE TABLE receipt (id serial PRIMARY KEY, operation text NOT NULL, half text NOT NULL);
  CREATE INDEX ON note (card_id);
  CREATE INDEX ON card_tag (tag_id);`;

export const CONFIG = {
  rules: {
    Board: {
      relations: { cards: { orphans: "delete", position: "position" } },
      totals: { cardCount: { count: "cards" }, points: { sum: "cards", field: "points" } },
    },
    Card: {
      relations: { notes: { orphans: "delete" }, tags: { orphans: "delete", position: "position" } },
    },
  },
};

function names(prefix: string, count: number): string[] {
  return Array.from({ length: count }, (_, n) => `${prefix}-${n}`);
}

// Few names for many clients, so that they collide.
export const BOARDS = names("board", 8);
export const CARDS = names("card", 120);
export const TAGS = names("tag", 60);
