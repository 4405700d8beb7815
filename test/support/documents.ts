/** Each large value has at least this many characters. */
export const LARGE = 20_000;
export const BODY = "b".repeat(LARGE);

export const SQL = `
  CREATE TABLE folder (id int PRIMARY KEY, name text, readme text, size int NOT NULL DEFAULT 0);
  CREATE TABLE document (
    id int PRIMARY KEY, folder_id int REFERENCES folder, position int, title text, views int NOT NULL DEFAULT 0,
    body text, file bytea, meta jsonb, scores int[], words tsvector, secret text);
  CREATE TABLE label (id int PRIMARY KEY, name text NOT NULL UNIQUE, story text);
  CREATE TABLE filing (document_id int REFERENCES document ON DELETE CASCADE, label_id int REFERENCES label ON DELETE CASCADE,
    weight int, reason text,
    PRIMARY KEY (document_id, label_id));
  CREATE VIEW summary AS SELECT title, body FROM document;`;

export const RESET = `
  DELETE FROM filing; DELETE FROM label; DELETE FROM document; DELETE FROM folder;
  INSERT INTO folder VALUES (1, 'one', '${BODY}', 3), (2, 'two', '${BODY}', 0);
  INSERT INTO document SELECT n, CASE WHEN n < 4 THEN 1 END, CASE WHEN n < 4 THEN n - 1 END, 'title ' || n, 0,
    '${BODY}', '${BODY}', jsonb_build_object('text', '${BODY}'), array_fill(7, ARRAY[${LARGE}]),
    (SELECT string_agg('word' || w, ' ') FROM generate_series(1, 3000) w)::tsvector, '${BODY}'
    FROM generate_series(1, 4) n;
  INSERT INTO label VALUES (1, 'red', '${BODY}');
  INSERT INTO filing VALUES (1, 1, 5, '${BODY}');`;

export const RULES = {
  Folder: {
    relations: { documents: { position: "position" } },
    totals: { size: { count: "documents" } },
  },
  Document: { fields: { secret: { hidden: true } } },
};
