import type { EntityClass, FindOptions, UnitOfWork } from "../../api/unit-of-work";
import type { Row } from "../../loading/row";
import {
  didYouMean,
  entityFor,
  type EntityMatch,
  isKindOf,
  isToOne,
  relationNamed,
} from "../../model/lookups";
import type { Relation } from "../../model/model";
import { taggedStatement } from "../../sql/tagged-statement";
import { decodeRows } from "../../sql/values/described-rows";
import type { Editor } from "../edits/editor";
import { deleteRows, restoreRow } from "../edits/row-edits";
import { readBeforeUnseenWrites } from "../former-values";
import { InputWalker } from "../inputs/apply-input";
import { findRows } from "../inputs/find-rows";
import { dropAssignments } from "../state/assignments";
import { causeIn } from "../state/origin";
import { notFound } from "../state/refusals";
import type { Work } from "../work";
import { binding, editing, handOut, handOutOne, reading } from "./calls";
import { collectionHandle } from "./collection-handle";
import { copyRow } from "./copy";
import { findMatching } from "./find";
import { inspectObject } from "./inspect";
import { knownRow, requireRow } from "./known-row";
import { parseColumns, parseValues, unknownName } from "./parse-values";
import { referenceHandle } from "./reference-handle";

type EntityName = EntityClass | string;
type Flush = () => Promise<void>;

/** The unit of work as one resolver, or one call of a hook, sees it. */
class Handle {
  readonly #work: Work;
  readonly #editor: Editor;
  readonly #flush: Flush | undefined;

  constructor(work: Work, editor: Editor, flush: Flush | undefined) {
    this.#flush = flush;
    this.#work = work;
    this.#editor = editor;
  }

  get(name: EntityName, key: object): Promise<object | null> {
    return reading(this.#work, this.#editor, async () => {
      const row = await this.#find(name, key, false);
      return handOutOne(this.#work, this.#editor, row);
    });
  }

  find(name: EntityName, options: FindOptions = {}): Promise<object[]> {
    return reading(this.#work, this.#editor, async () => {
      const rows = await findMatching(this.#work, this.#editor, this.#kindOf(name), options);
      return handOut(this.#work, this.#editor, rows);
    });
  }

  findOrCreate(name: EntityName, values: object): Promise<object> {
    return this.#edit((run) => {
      const kind = this.#kindOf(name);
      return run.findOrCreate(kind.entity, parseValues(this.#work, kind, values, "create"));
    });
  }

  create(name: EntityName, values: object): Promise<object> {
    return this.#edit((run) => {
      const kind = this.#kindOf(name);
      return run.create(kind.entity, parseValues(this.#work, kind, values, "create"));
    });
  }

  update(object: object, values: object): Promise<object> {
    return this.#edit(async (run) => {
      const row = requireRow(this.#work, object);
      const input = parseValues(this.#work, { entity: row.entity }, values, "update");
      dropAssignments(row, input.columns.keys());
      await run.update(row, input);
      return row;
    });
  }

  delete(object: object): Promise<void> {
    return editing(this.#work, this.#editor, async () => {
      this.#work.status.countItems(1);
      const row = requireRow(this.#work, object);
      await deleteRows(this.#work, this.#editor, [row], causeIn(this.#editor, "delete"));
    });
  }

  restore(name: EntityName, key: object): Promise<object> {
    return this.#edit(async () => {
      const { entity } = this.#kindOf(name);
      const row = await this.#find(name, key, true);
      if (!row) throw notFound(entity, parseColumns(entity, key));
      await restoreRow(this.#work, this.#editor, row);
      return row;
    });
  }

  copy(object: object, values: object = {}): Promise<object> {
    return this.#edit(() => {
      const row = requireRow(this.#work, object);
      return copyRow(
        this.#work,
        this.#editor,
        row,
        parseValues(this.#work, { entity: row.entity }, values, "create"),
      );
    });
  }

  collection(object: object, name: string): unknown {
    const [owner, relation] = this.#relationOf(object, name);
    if (isToOne(relation)) throw new TypeError(`${relation.label} is a to-one. Use uow.reference.`);
    return collectionHandle({ work: this.#work, editor: this.#editor, relation, owner });
  }

  reference(object: object, name: string): unknown {
    const [owner, relation] = this.#relationOf(object, name);
    if (!isToOne(relation)) throw new TypeError(`${relation.label} is a collection. Use uow.collection.`);
    return referenceHandle(this.#work, this.#editor, relation, owner);
  }

  inspect(object: object): unknown {
    this.#work.status.assertRunning();
    return inspectObject(object, knownRow(this.#work, object));
  }

  sql(strings: TemplateStringsArray, ...values: unknown[]): Promise<object[]> {
    const { store, userCode } = this.#work;
    return binding(this.#work, this.#editor, async () => {
      const statement = taggedStatement(strings, values);
      await readBeforeUnseenWrites(this.#work);
      userCode.sentStatements = true;
      return decodeRows(await store.connection.queryDescribed(statement));
    });
  }

  flush(): Promise<void> {
    const [work, editor, flush] = [this.#work, this.#editor, this.#flush];
    // In a query or an `afterChange`, nothing is pending.
    if (editor.readOnly) return reading(work, editor, () => Promise.resolve());
    if (!flush) {
      return editing(work, editor, () => {
        throw new TypeError("uow.flush cannot run in a before… hook, whose own edit is only half made.");
      });
    }
    const call = work.userCode.flushGate.alone(() => work.status.failOnError(flush));
    editor.producer.track(call);
    return call;
  }

  afterCommit(effect: () => unknown): void {
    this.#work.status.assertRunning();
    if (typeof effect !== "function") {
      throw new TypeError("uow.afterCommit takes a function. Pass the effect itself, not its result.");
    }
    this.#work.userCode.effects.push(effect);
  }

  #edit(edit: (run: InputWalker) => Promise<Row>): Promise<object> {
    const [work, editor] = [this.#work, this.#editor];
    return editing(work, editor, async () => {
      work.status.countItems(1);
      const [object] = await handOut(work, editor, [await edit(new InputWalker(work, editor))]);
      return object;
    });
  }

  async #find(name: EntityName, key: object, includeDeleted: boolean): Promise<Row | undefined> {
    const { entity, subtype } = this.#kindOf(name);
    const [row] = await findRows(
      { work: this.#work, editor: this.#editor, entity, lock: "none", includeDeleted },
      [parseColumns(entity, key)],
    );
    return !subtype || isKindOf(row?.subtype, subtype) ? row : undefined;
  }

  #kindOf(name: EntityName): EntityMatch {
    const { model } = this.#work;
    const kind = entityFor(model, name);
    if (kind) return kind;
    const text = typeof name === "string" ? name : name.name;
    const names = model.entities.map((entity) => entity.name);
    throw new TypeError(`There is no entity "${text}".${didYouMean(text, names)}`);
  }

  #relationOf(object: object, name: string): [Row, Relation] {
    this.#work.status.assertRunning();
    const row = requireRow(this.#work, object);
    const relation = relationNamed(row.entity, name);
    if (!relation) throw unknownName(row.entity, name, row.entity.relations);
    return [row, relation];
  }
}

/** Only a resolver's has `flush`. */
export function unitOfWorkHandle(work: Work, editor: Editor, flush?: Flush): UnitOfWork {
  // The public types tie rows to their classes, which only the model knows here.
  return new Handle(work, editor, flush) as UnitOfWork;
}
