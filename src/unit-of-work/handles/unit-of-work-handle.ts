import type { EntityClass, UnitOfWork } from "../../api/unit-of-work";
import type { Row } from "../../loading/row";
import { didYouMean, entityFor, type EntityMatch, isToOne, relationNamed } from "../../model/lookups";
import type { Relation } from "../../model/model";
import { deleteRows, restoreRow } from "../edits/row-edits";
import { causeIn, type Scope } from "../edits/editor";
import { InputRun } from "../inputs/apply-input";
import { findRows } from "../inputs/find-rows";
import { notFound } from "../state/refusals";
import { assertRunning, countItems, expose, type Work } from "../work";
import { dropAssignments } from "../state/assignments";
import { editing, reading } from "./calls";
import { collectionHandle } from "./collection-handle";
import { copyRow } from "./copy";
import { inspectObject } from "./inspect";
import { knownRow, requireRow } from "./known-row";
import { parseColumns, parseValues, unknownName } from "./parse-values";
import { referenceHandle } from "./reference-handle";

type EntityName = EntityClass | string;

/** The unit of work as one resolver, or one call of a hook, sees it. */
class Handle {
  readonly #work: Work;
  readonly #scope: Scope;

  constructor(work: Work, scope: Scope) {
    this.#work = work;
    this.#scope = scope;
  }

  get(name: EntityName, key: object): Promise<object | null> {
    return reading(this.#work, async () => {
      const row = await this.#find(name, key, false);
      return row ? expose(this.#work, this.#scope, row) : null;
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
    return editing(this.#work, this.#scope, async () => {
      countItems(this.#work, 1);
      const row = requireRow(this.#work, object);
      await deleteRows(this.#work, this.#scope, [row], causeIn(this.#scope, "delete"));
    });
  }

  restore(name: EntityName, key: object): Promise<object> {
    return this.#edit(async () => {
      const { entity } = this.#kindOf(name);
      const row = await this.#find(name, key, true);
      if (!row) throw notFound(entity, parseColumns(entity, key));
      await restoreRow(this.#work, this.#scope, row);
      return row;
    });
  }

  copy(object: object, values: object = {}): Promise<object> {
    return this.#edit(() => {
      const row = requireRow(this.#work, object);
      return copyRow(
        this.#work,
        this.#scope,
        row,
        parseValues(this.#work, { entity: row.entity }, values, "create"),
      );
    });
  }

  collection(object: object, name: string): unknown {
    const [owner, relation] = this.#relationOf(object, name);
    if (isToOne(relation)) throw new TypeError(`${relation.label} is a to-one. Use uow.reference.`);
    return collectionHandle({ work: this.#work, scope: this.#scope, relation, owner });
  }

  reference(object: object, name: string): unknown {
    const [owner, relation] = this.#relationOf(object, name);
    if (!isToOne(relation)) throw new TypeError(`${relation.label} is a collection. Use uow.collection.`);
    return referenceHandle(this.#work, this.#scope, relation, owner);
  }

  inspect(object: object): unknown {
    assertRunning(this.#work);
    return inspectObject(object, knownRow(this.#work, object));
  }

  afterCommit(effect: () => unknown): void {
    assertRunning(this.#work);
    if (typeof effect !== "function") {
      throw new TypeError("uow.afterCommit takes a function. Pass the effect itself, not its result.");
    }
    this.#work.effects.push(effect);
  }

  #edit(edit: (run: InputRun) => Promise<Row>): Promise<object> {
    const [work, scope] = [this.#work, this.#scope];
    return editing(work, scope, async () => {
      countItems(work, 1);
      return expose(work, scope, await edit(new InputRun(work, scope)));
    });
  }

  async #find(name: EntityName, key: object, includeDeleted: boolean): Promise<Row | undefined> {
    const { entity, subtype } = this.#kindOf(name);
    const [row] = await findRows(
      { work: this.#work, scope: this.#scope, entity, lock: "none", includeDeleted },
      [parseColumns(entity, key)],
    );
    return !subtype || row?.subtype === subtype ? row : undefined;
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
    assertRunning(this.#work);
    const row = requireRow(this.#work, object);
    const relation = relationNamed(row.entity, name);
    if (!relation) throw unknownName(row.entity, name, row.entity.relations);
    return [row, relation];
  }
}

export function unitOfWorkHandle(work: Work, scope: Scope): UnitOfWork {
  // The public types tie rows to their classes, which only the model knows here.
  return new Handle(work, scope) as UnitOfWork;
}
