import { startApp } from "../../support/app";
import { changesOf, refusedRevert, revert, revise, rowChange } from "../helpers";
import { outside, revisionsOf, storedText, useCapturedApp } from "./support";

const sql = `
  CREATE DOMAIN secret AS text NOT NULL DEFAULT 'none';
  CREATE TABLE member (id int PRIMARY KEY, email text UNIQUE, token text UNIQUE, pin secret, bio text);
  CREATE TABLE post (id int PRIMARY KEY, member_id int REFERENCES member ON DELETE SET NULL, title text);
  CREATE TABLE account (login text PRIMARY KEY);
  CREATE TABLE visit (id int PRIMARY KEY, account_login text REFERENCES account ON DELETE CASCADE, page text);
  CREATE TABLE friend (account_login text REFERENCES account ON DELETE CASCADE, member_id int REFERENCES member,
    PRIMARY KEY (account_login, member_id));
  INSERT INTO member VALUES (9, 'goneEarly', NULL, 'x'); INSERT INTO post VALUES (9, 9, 'old');`;
const app = useCapturedApp({
  sql,
  config: { rules: { Member: { fields: { token: { history: false }, pin: { history: false } } } } },
});
const keyed = (key: string, field: string) =>
  app.send(`mutation { ${field} }`, {}, { "idempotency-key": key });

describe("erasing a row", () => {
  it("takes its values out of every revision, staged ones too, and leaves the others'", async () => {
    const made = await revise(
      app,
      'createMember(data: {id: 1, email: "goneA"})',
      'createMember(data: {id: 2, email: "stays"})',
    );
    const linked = await revise(app, 'createPost(data: {id: 1, memberId: 1, title: "t"})');
    await revise(app, 'updateMember(key: {id: 1}, data: {email: "goneB", bio: "goneC"})');
    await app.run(
      "ALTER TABLE member DROP bio; UPDATE member SET email = 'goneD' WHERE id = 1; ALTER TABLE member ADD bio text",
    );

    expect(await app.server.erase("Member", { id: 1 })).toEqual({ revisions: 3, responses: 0 });
    expect(await storedText(app)).not.toMatch(/gone/);
    expect(await revisionsOf(app)).toHaveLength(4);
    expect((await changesOf(app, made)).map(({ after }: any) => after.email)).toEqual(["stays"]);
    expect((await app.ok("{ member(key: {id: 1}) { _revision email } }")).member).toEqual({
      _revision: "4",
      email: "goneD",
    });
    await refusedRevert(app, "CONFLICT", "3");
    await revert(app, linked);
  });

  it("takes a key that is a name out of links, other rows and the index", async () => {
    await revise(
      app,
      'createAccount(data: {login: "goneName", visits: [{create: {id: 1, page: "stays"}}], members: [{connect: {id: 9}}]})',
    );
    await revise(app, 'deleteAccount(key: {login: "goneName"})');
    await app.server.erase("Account", { login: "goneName" });
    expect(await storedText(app)).not.toMatch(/gone/);
    expect(JSON.stringify(await revisionsOf(app))).toContain("stays");
    expect(await app.ok('{ account(key: {login: "goneName"}, asOf: {revision: "1"}) { login } }')).toEqual({
      account: null,
    });
  });

  it("withholds the responses that showed it, whose keys stay spent", async () => {
    const showing = 'updatePost(key: {id: 9}, data: {title: "new"}) { post { member { alias: email } } }';
    const other = 'createPost(data: {id: 2, title: "other"}) { post { title } }';
    await keyed("a", showing);
    const first = await keyed("b", other);
    expect(await app.server.erase("Member", { id: 9 })).toEqual({ revisions: 0, responses: 1 });
    expect(await storedText(app)).not.toMatch(/gone/);
    expect((await keyed("a", showing)).errors?.[0]).toMatchObject({
      message: /was applied/,
      extensions: { code: "CONFLICT" },
    });
    expect(await keyed("b", other)).toEqual(first);
  });

  it("refuses what names no row", async () => {
    await expect(app.server.erase("Membre", { id: 1 })).rejects.toThrow(/Did you mean.*Member/);
    await expect(app.server.erase("Member", { email: "x" })).rejects.toThrow("Give an object with id");
  });
});

describe("a field with history: false", () => {
  it("is stored neither by a mutation, nor in a response, nor by capture", async () => {
    const create = 'createMember(data: {id: 1, token: "hushA"}) { changes { after } }';
    const silent = 'createMember(data: {id: 2, token: "hushB"}) { member { id } }';
    expect(JSON.stringify(await keyed("a", create))).toContain("hushA");
    const first = await keyed("b", silent);
    await app.run("UPDATE member SET token = 'hushC', bio = 'b' WHERE id = 1");
    await app.run(
      "ALTER TABLE member RENAME pin TO code; UPDATE member SET code = 'hushD'; ALTER TABLE member RENAME code TO pin",
    );
    expect(await storedText(app)).not.toMatch(/hush/);
    expect((await revisionsOf(app))[1].changes).toEqual([
      rowChange("UPDATE", "Member", { id: 1 }, { bio: null }, { bio: "b" }),
    ]);
    expect(await storedText(app)).not.toMatch(/hush/);
    expect((await keyed("a", create)).errors?.[0].extensions.code).toBe("CONFLICT");
    expect(await keyed("b", silent)).toEqual(first);
  });

  it("moves _revision on, and bars only the reverts that would need it", async () => {
    const made = await revise(app, 'createMember(data: {id: 1, token: "a"})');
    const secret = await revise(app, 'updateMember(key: {id: 1}, data: {token: "b"})');
    expect((await app.ok("{ member(key: {id: 1}) { _revision } }")).member._revision).toBe(secret);
    await refusedRevert(app, "CONFLICT", secret);
    await refusedRevert(
      app,
      "CONFLICT",
      (await outside(app, "UPDATE member SET token = 'c' WHERE id = 1")).id,
    );
    await revert(app, (await outside(app, "UPDATE member SET bio = 'b' WHERE id = 1")).id);
    await refusedRevert(app, "CONFLICT", await revise(app, "deleteMember(key: {id: 9})"));
    await revert(app, made);
  });

  it("cannot be one that links are told by", async () => {
    const config = { rules: { Post: { fields: { memberId: { history: false } } } } };
    await expect(startApp({ database: app.database, config })).rejects.toThrow("links are told by it");
  });
});
