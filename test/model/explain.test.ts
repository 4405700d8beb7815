import { explain } from "../../src/model/explain/explain";
import { mermaid } from "../../src/model/explain/mermaid";
import { modelOf, useModel } from "./support";

const modelWith = useModel(`
  CREATE TABLE post (id int PRIMARY KEY, "or" text[]);
  CREATE TABLE block (id int PRIMARY KEY, post_id int NOT NULL REFERENCES post, position int NOT NULL, UNIQUE (post_id, position));
  CREATE TABLE tag (id int PRIMARY KEY);
  CREATE TABLE post_tag (post_id int REFERENCES post, tag_id int REFERENCES tag ON DELETE RESTRICT, PRIMARY KEY (post_id, tag_id));
  CREATE TABLE blank ()`);
const rules = {
  Post: {
    relations: {
      blocks: { orphans: "delete", position: "position", beforeAppend() {} },
      tags: { orphans: "delete" },
    },
  },
};

test("explain gives each entity, what removing and deleting do, missing indexes, and what was skipped or renamed", async () => {
  expect(explain(await modelWith({ rules }))).toBe(`Block (table public.block)
  keys: (id), (postId, position)
  id: Int!
  postId: Int!
  position: Int! (kept by the server)
  post: one Post, by Block.postId
    removing: the Block is deleted, unless the operation links it again

Post (table public.post)
  keys: (id)
  id: Int!
  orColumn: [String]
  blocks: many Block, by Block.postId (ordered by position from 0, beforeAppend)
    removing: the Block is deleted, unless the operation links it again
    deleting the Post: its Block rows are deleted
  tags: many Tag, through public.post_tag
    removing: the link is deleted; the Tag is deleted if nothing else refers to it
    deleting the Post: its links are deleted

Tag (table public.tag)
  keys: (id)
  id: Int!
  posts: many Post, through public.post_tag
    removing: the link is deleted, and the Post stays; the Tag is deleted if nothing else refers to it
    deleting the Tag: refused (STILL_REFERENCED) while it has links

Foreign keys that lack an index
  public.post_tag (tag_id), to Tag

Skipped
  public.blank: it has no columns

Renamed
  public.post.or: it is orColumn, because or is reserved`);
});

test("the diagram has a box for each entity and a line for each relation", async () => {
  expect(mermaid(await modelWith({ rules }))).toBe(`erDiagram
  "Block" {
    Int id PK
    Int postId FK
    Int position
  }
  "Post" {
    Int id PK
    String[] orColumn
  }
  "Tag" {
    Int id PK
  }
  "Post" ||--o{ "Block" : "blocks / post"
  "Post" }o..o{ "Tag" : "tags / posts"`);
});

test("the diagram keeps a many-to-many whose junction a rule hides", async () => {
  const model = await modelOf(
    `CREATE TABLE club (id int PRIMARY KEY);
     CREATE TABLE member (id int PRIMARY KEY);
     CREATE TABLE seat (club_id int REFERENCES club, member_id int REFERENCES member, since date, PRIMARY KEY (club_id, member_id))`,
    { rules: { Seat: { hidden: true } } },
  );
  expect(mermaid(model)).toContain('"Club" }o..o{ "Member" : "members / clubs"');
});

test("control characters in a name are printed as text", async () => {
  const model = await modelOf(`CREATE TABLE U&"a\\000a\\001b[2J" (id int PRIMARY KEY)`);
  expect(explain(model)).toContain("(table public.a\\x0a\\x1b[2J)");
});
