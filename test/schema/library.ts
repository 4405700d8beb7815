/** Three authors with two books each. */
export const library = `
  CREATE TABLE author (id serial PRIMARY KEY, name text NOT NULL UNIQUE, notes jsonb);
  CREATE TABLE book (id serial PRIMARY KEY, title text NOT NULL, author_id int NOT NULL REFERENCES author);
  INSERT INTO author (name, notes) VALUES ('a1', '{"n": 1}'), ('a2', '{"n": 2}'), ('a3', NULL);
  INSERT INTO book (title, author_id) SELECT 'b' || n, (n + 1) / 2 FROM generate_series(1, 6) n;`;
