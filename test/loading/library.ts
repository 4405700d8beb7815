/** Authors and their books, with tags through a junction that has a column of its own. */
export const library = `
  CREATE TABLE author (id serial PRIMARY KEY, name text NOT NULL UNIQUE, country text, deleted_at timestamptz);
  CREATE TABLE book (
    id serial PRIMARY KEY, author_id int REFERENCES author, title text NOT NULL, pages int, price numeric(6, 2)
  );
  CREATE INDEX ON book (author_id);
  CREATE TABLE tag (id serial PRIMARY KEY, name text NOT NULL UNIQUE);
  CREATE TABLE book_tag (
    book_id int REFERENCES book, tag_id int REFERENCES tag, weight int NOT NULL, PRIMARY KEY (book_id, tag_id)
  );
  INSERT INTO author (name, country) VALUES ('Ann', 'NO'), ('Bo', NULL), ('Cy', 'SE');
  INSERT INTO book (author_id, title, pages, price) VALUES
    (1, 'Fjords', 100, 10.00), (1, '100% Wool', NULL, 10.01), (2, 'snake_case', 300, NULL),
    (2, 'C:\\Temp', 100, 5.50), (NULL, 'Folk Songs', 50, 5.50);
  INSERT INTO tag (name) VALUES ('old'), ('new'), ('rare');
  INSERT INTO book_tag VALUES (1, 1, 5), (1, 2, 1), (2, 2, 7), (3, 1, 2);
`;

export const idsOf = (connection: { nodes: { id: number }[] }) => connection.nodes.map(({ id }) => id);
export const nodes = (...ids: number[]) => ({ nodes: ids.map((id) => ({ id })) });
