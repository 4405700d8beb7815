import { IsEmail, validateOrReject } from "class-validator";
import {
  AfterInsert,
  AfterLoad,
  AfterRecover,
  AfterSoftRemove,
  BeforeInsert,
  BeforeUpdate,
  ChildEntity,
  Column,
  DeleteDateColumn,
  Entity,
  EventSubscriber,
  type InsertEvent,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  type RemoveEvent,
  TableInheritance,
  type UpdateEvent,
} from "typeorm";
import { RelataError } from "../../../src";
import { adopt, revertLast, useAdopted, withAdopted } from "./support";

class Address {
  @Column({ default: "" }) city!: string;
  @BeforeInsert() capitalise() {
    this.city = this.city?.toUpperCase();
  }
}

@Entity()
class Member {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column() password!: string;
  @Column({ default: 0 }) noteCount!: number;
  @Column(() => Address) address!: Address;
  @DeleteDateColumn() leftAt!: Date;
  @OneToMany(() => Note, (note) => note.member) notes!: Note[];
  private loadedPassword?: string;

  @AfterLoad() remember() {
    this.loadedPassword = this.password;
  }
  @BeforeInsert() @BeforeUpdate() async hash() {
    await Promise.resolve();
    if (this.password !== this.loadedPassword) this.password = `hash(${this.password})`;
  }
}

@Entity()
class Note {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ unique: true }) body!: string;
  @Column({ default: "" }) byline!: string;
  @ManyToOne(() => Member, (member) => member.notes, { onDelete: "CASCADE" }) member!: Relation<Member>;
  @BeforeInsert() sign() {
    if (this.member) this.byline = `by ${this.member.name}`;
  }
}

@Entity()
class Audit {
  @PrimaryGeneratedColumn() id!: number;
  @Column() line!: string;
}

const events: string[] = [];
let script: ((event: InsertEvent<Note>) => unknown) | undefined;

@EventSubscriber()
export class NoteWatcher {
  listenTo() {
    return Note;
  }
  beforeInsert(event: InsertEvent<Note>) {
    return script?.(event);
  }
  async afterInsert({ entity, manager }: InsertEvent<Note>) {
    const { body } = await manager.findOneByOrFail(Note, { id: entity.id });
    await manager.save(Audit, { line: `added ${body}` });
    if (entity.member) await manager.increment(Member, { id: entity.member.id }, "noteCount", 1);
  }
  beforeUpdate({ entity, databaseEntity, updatedColumns, updatedRelations }: UpdateEvent<Note>) {
    const names = [...updatedColumns, ...updatedRelations].map(({ propertyName }) => propertyName);
    events.push(
      `${names}: ${databaseEntity.body} of ${databaseEntity.member?.id} to ${entity!.body} of ${entity!.member?.id}`,
    );
  }
  async beforeRemove({ entity, manager }: RemoveEvent<Note>) {
    events.push(`removing ${entity!.body}: ${await manager.countBy(Note, { id: entity!.id })}`);
  }
  async afterRemove({ entityId, manager }: RemoveEvent<Note>) {
    events.push(`removed ${entityId}: ${await manager.countBy(Note, { id: entityId })}`);
  }
}

@EventSubscriber()
class MemberWatcher {
  listenTo() {
    return Member;
  }
  afterSoftRemove({ entity }: RemoveEvent<Member>) {
    events.push(`${entity!.name} left: ${entity!.leftAt !== null}`);
  }
  afterRecover({ entity }: RemoveEvent<Member>) {
    events.push(`${entity!.name} is back: ${entity!.leftAt === null}`);
  }
}

const entities = [Member, Note, Audit];
const seed = `INSERT INTO member (id, name, password) VALUES (101, 'Ann', 'hash(a)'), (102, 'Bob', 'hash(b)');
  INSERT INTO note (id, body, "memberId") VALUES (101, 'old', 101)`;

describe('with listeners: "run"', () => {
  const app = useAdopted({ entities, listeners: "run" });
  const passwords = () => app.column("SELECT password FROM member ORDER BY id");
  const audit = () => app.column("SELECT line FROM audit ORDER BY id");
  const addNote = (body = "new", directive = "") =>
    `mutation ${directive} { createNote(data: { body: "${body}" }) { note { body byline member { id } } } }`;
  beforeEach(async () => {
    await app.run(`TRUNCATE member, note, audit; ${seed}`);
    events.length = 0;
    script = undefined;
  });

  test("what a @BeforeInsert sets is stored and shown, also in an embedded class and for a nested row", async () => {
    const { createMember } = await app.ok(`mutation {
      createMember(data: { name: "Cy", password: "c", addressCity: "Oslo", notes: [{ create: { body: "hi" } }] }) {
        member { password addressCity noteCount notes { nodes { byline } } } } }`);
    expect(createMember.member).toEqual({
      password: "hash(c)",
      addressCity: "OSLO",
      noteCount: 1,
      notes: { nodes: [{ byline: "by Cy" }] },
    });
    expect(await passwords()).toEqual(["hash(c)", "hash(a)", "hash(b)"]);
  });

  test("a @BeforeUpdate sees what @AfterLoad noted, so a hash is not hashed again", async () => {
    await app.ok(`mutation {
      ann: updateMember(key: { id: 101 }, data: { name: "Anne" }) { __typename }
      bob: updateMember(key: { id: 102 }, data: { password: "new" }) { __typename } }`);
    expect(await passwords()).toEqual(["hash(a)", "hash(new)"]);
  });

  test("an edit by filter is announced row by row", async () => {
    await app.ok(`mutation {
      updateManyMembers(where: { id: { gt: 0 } }, data: { password: "reset" }, atMost: 2) { count }
      deleteManyNotes(where: { id: { gt: 0 } }, atMost: 1) { count } }`);
    expect(await passwords()).toEqual(["hash(reset)", "hash(reset)"]);
    expect(events).toEqual(["removing old: 1", "removed 101: 0"]);
  });

  test("a subscriber is told which columns and relations change, and from what", async () => {
    await app.ok(`mutation {
      updateNote(key: { id: 101 }, data: { body: "edited" }) { __typename }
      appendMemberNotes(key: { id: 102 }, items: [{ connect: { id: 101 } }]) { __typename }
      same: updateNote(key: { id: 101 }, data: { body: "edited" }) { __typename } }`);
    expect(events).toEqual(["body: old of 101 to edited of 101", "member: edited of 101 to edited of 102"]);
  });

  test("removals, soft removals and recoveries are announced around their statements", async () => {
    await app.ok(`mutation {
      deleteNote(key: { id: 101 }) { __typename }
      deleteMember(key: { id: 102 }) { __typename }
      restoreMember(key: { id: 102 }) { __typename } }`);
    expect(events).toEqual(["removing old: 1", "removed 101: 0", "Bob left: true", "Bob is back: true"]);
  });

  test("the manager's writes commit with the operation, and go with a failure or a dry run", async () => {
    await app.ok(addNote("rehearsed", "@dryRun"));
    await app.fails(
      "UNIQUE_VIOLATION",
      `mutation { a: createNote(data: { body: "x" }) { __typename } b: createNote(data: { body: "old" }) { __typename } }`,
    );
    await app.ok(addNote("kept"));
    expect(await audit()).toEqual(["added kept"]);
  });

  test("the event's data source, and a transaction of the listener's own, stay inside the operation's", async () => {
    script = async ({ connection, manager }) => {
      await connection.getRepository(Audit).save({ line: "repository" });
      await manager.transaction((inner) => inner.insert(Audit, { line: "committed" }));
      await manager
        .transaction((inner) =>
          inner.insert(Audit, { line: "undone" }).then(() => Promise.reject(new Error())),
        )
        .catch(() => undefined);
    };
    await app.ok(addNote("rehearsed", "@dryRun"));
    expect(await audit()).toEqual([]);
    await app.ok(addNote());
    expect(await audit()).toEqual(["repository", "committed", "added new"]);
  });

  test("a listener cannot commit the operation's transaction", async () => {
    script = async ({ manager, queryRunner }) => {
      await manager.insert(Audit, { line: "early" });
      await queryRunner.commitTransaction();
    };
    await app.fails("INTERNAL_SERVER_ERROR", addNote());
    expect(await audit()).toEqual([]);
  });

  test("raw queries give values as the driver parses them", async () => {
    let rows: unknown;
    script = async ({ manager }) =>
      (rows = await manager.query("SELECT $1::int AS n, '{a}'::text[] AS list, NULL AS none", [7]));
    await app.ok(addNote());
    expect(rows).toEqual([{ n: 7, list: ["a"], none: null }]);
  });

  test("a listener may set a to-one to a stored row, but a row that it makes is refused", async () => {
    script = async ({ entity, manager }) =>
      (entity.member = await manager.findOneByOrFail(Member, { id: 102 }));
    expect((await app.ok(addNote())).createNote.note.member).toEqual({ id: 102 });
    script = ({ entity }) => (entity.member = new Member());
    await app.fails("INTERNAL_SERVER_ERROR", addNote("other"));
  });

  test("a listener's own error, and one of its statement, reach the client", async () => {
    script = () => Promise.reject(new RelataError("VETOED", "No notes today."));
    await app.fails("VETOED", addNote());
    script = ({ manager }) => manager.query(`INSERT INTO note (body) VALUES ('old')`);
    await app.fails("UNIQUE_VIOLATION", addNote());
  });

  test("after a lost race the operation runs again, and the first try leaves nothing", async () => {
    let tries = 0;
    script = async ({ manager }) => {
      await manager.insert(Audit, { line: `try ${++tries}` });
      if (tries === 1) await manager.query("DO $$ BEGIN RAISE serialization_failure; END $$");
    };
    await app.ok(addNote());
    expect(await audit()).toEqual(["try 2", "added new"]);
  });

  test("none runs for a revert, which puts the old values back", async () => {
    await app.ok(`mutation {
      updateMember(key: { id: 101 }, data: { password: "new" }) { __typename }
      deleteNote(key: { id: 101 }) { __typename } }`);
    events.length = 0;
    await revertLast(app);
    expect(await passwords()).toEqual(["hash(a)", "hash(b)"]);
    expect(await app.column("SELECT body || byline FROM note")).toEqual(["old"]);
    expect([events, await audit()]).toEqual([[], []]);
  });

  test("the start warns only of the event that queries do not send", () => {
    expect(app.warnings).toEqual([
      expect.stringMatching(/done\. Member\.remember: only the events of inserts[^:]*$/),
    ]);
  });
});

test("listeners follow hooks, and act with the server's authority", () =>
  withAdopted(
    {
      entities,
      listeners: "run",
      auth: { anonymous: true },
      rules: {
        Member: {
          beforeCreate: ({ row }: any) => void (row.password += "!"),
          access: { create: () => true, update: () => false },
        },
        Audit: { access: { read: () => false } },
      },
    },
    async (app) => {
      await app.ok(
        `mutation { createMember(data: { name: "Cy", password: "c", notes: [{ create: { body: "b" } }] }) { __typename } }`,
      );
      expect(await app.rows(`SELECT password, "noteCount" FROM member`)).toEqual([["hash(c!)", "1"]]);
      expect(await app.column("SELECT line FROM audit")).toEqual(["added b"]);
    },
  ));

describe("on other kinds of class", () => {
  @Entity()
  @TableInheritance({ column: { name: "kind", type: "varchar" } })
  class Pet {
    @PrimaryColumn() id!: string;
    @Column({ default: "" }) sound!: string;
    @OneToMany(() => Toy, (toy) => toy.pet) toys!: Toy[];
    @BeforeInsert() name() {
      this.id = `${this.constructor.name}-1`;
    }
  }
  @ChildEntity()
  class Cat extends Pet {
    @BeforeInsert() purr() {
      this.sound = "purr";
    }
  }
  @ChildEntity()
  class Fish extends Pet {}
  @Entity()
  class Toy {
    @PrimaryGeneratedColumn() id!: number;
    @Column({ default: "shop@example.com" }) @IsEmail() seller!: string;
    @ManyToOne(() => Pet, (pet) => pet.toys, { nullable: false }) pet!: Relation<Pet>;
    @AfterInsert() check() {
      return validateOrReject(this);
    }
  }
  @Entity()
  class Leash {
    @PrimaryGeneratedColumn() id!: number;
    @Column({ default: false }) lost!: boolean;
    @AfterSoftRemove() mourn() {
      events.push("lost");
    }
    @AfterRecover() cheer() {
      events.push("found");
    }
  }
  const app = useAdopted({
    entities: [Pet, Cat, Fish, Toy, Leash],
    listeners: "run",
    rules: { Pet: { fields: { id: { readOnly: true } } }, Leash: { softDelete: "lost" } },
  });

  test("a subtype runs its own listeners, and a key that one makes reaches the new row's children", async () => {
    await app.ok(`mutation {
      cat: createPet(data: { kind: Cat, toys: [{ create: {} }] }) { __typename }
      fish: createPet(data: { kind: Fish }) { __typename } }`);
    expect(await app.column("SELECT id || sound FROM pet ORDER BY id")).toEqual(["Cat-1purr", "Fish-1"]);
    expect(await app.column(`SELECT "petId" FROM toy`)).toEqual(["Cat-1"]);
  });

  test("a soft delete by a boolean is a soft removal too", async () => {
    events.length = 0;
    await app.ok(`mutation {
      createLeash(data: { id: 1 }) { __typename }
      deleteLeash(key: { id: 1 }) { __typename }
      restoreLeash(key: { id: 1 }) { __typename } }`);
    expect(events).toEqual(["lost", "found"]);
  });

  test("what validateOrReject throws in a listener is bad input", async () => {
    const error = await app.fails(
      "BAD_USER_INPUT",
      `mutation { createToy(data: { seller: "x", petId: "Cat-1" }) { __typename } }`,
    );
    expect(error.message).toBe("Toy.seller is not valid: seller must be an email.");
  });
});

describe("choosing", () => {
  const create = `mutation { createMember(data: { name: "Cy", password: "c" }) { member { password } } }`;

  test("left unset, none runs, and one warning names each", () =>
    withAdopted({ entities }, async (app) => {
      expect((await app.ok(create)).createMember.member.password).toBe("c");
      expect(app.warnings).toHaveLength(1);
      for (const name of [
        "Member.hash",
        "Member.remember",
        "Member.capitalise",
        "Note.sign",
        "NoteWatcher",
        "MemberWatcher",
      ]) {
        expect(app.warnings[0]).toContain(name);
      }
    }));

  test('with "ignore", none runs and nothing is said', () =>
    withAdopted({ entities, listeners: "ignore" }, async (app) => {
      expect((await app.ok(create)).createMember.member.password).toBe("c");
      expect(app.warnings).toEqual([]);
    }));

  test("a subscriber whose constructor takes arguments is refused, and runs as an instance", async () => {
    class Injected {
      constructor(private readonly seen: string[]) {}
      afterInsert({ metadata }: InsertEvent<unknown>) {
        this.seen.push(metadata.name);
      }
    }
    await expect(adopt({ entities, listeners: "run", subscribers: [Injected] })).rejects.toThrow(
      /Injected needs arguments.*an instance/,
    );
    const seen: string[] = [];
    await withAdopted(
      { entities, listeners: "run", subscribers: [new Injected(seen), MemberWatcher] },
      (app) => app.ok(`mutation { createNote(data: { body: "b" }) { __typename } }`),
    );
    // NoteWatcher is not listed, so it saved no Audit.
    expect(seen).toEqual(["Note"]);
  });
});
