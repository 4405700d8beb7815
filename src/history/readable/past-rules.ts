import { RelataError } from "../../errors/errors";
import { meetsWhen } from "../../loading/polymorphism";
import { isUnread } from "../../loading/unread";
import type { Raw } from "../../model/column-facts";
import { entryOf, PairMap } from "../../model/maps";
import type { Entity } from "../../model/model";
import { PastCollections } from "../past/past-collections";
import { PastQuestions } from "../past/past-questions";
import { isShown, type PastRow, PastTables } from "../past/past-tables";
import { TableReads } from "../past/table-reads";
import type { ChangeLog } from "../storage/change-log";
import type { Condition, RelatedCondition } from "./conditions";
import type { Concealment, ReadRule } from "./read-rules";

/** `undefined` where history cannot tell. That never admits, also not under a `not`. */
type Answer = boolean | undefined;

interface Moment {
  readonly tables: PastTables;
  readonly collections: PastCollections;
  /** Many rows that were deleted together ask the same of one parent. */
  readonly answers: PairMap<Condition, PastRow, Promise<Answer>>;
}

/** Holds `read` rules against rows and relations as they stood at some moment. */
export class PastRules {
  private readonly today: TableReads;
  private readonly questions: PastQuestions;
  private readonly moments = new Map<bigint, Moment>();

  constructor(private readonly log: ChangeLog) {
    this.today = new TableReads(log.connection, log.budget);
    this.questions = new PastQuestions(log.connection);
  }

  async judge({ row: rule, fields }: ReadRule, row: PastRow, revision: bigint): Promise<Concealment> {
    const moment = this.momentAt(revision);
    if (!(await this.answer(rule.condition, row, moment))) return undefined;
    const answers = await Promise.all(
      [...fields.values()].map(({ condition }) => this.answer(condition, row, moment)),
    );
    return [...fields.keys()].filter((_, n) => !answers[n]);
  }

  rowAt(entity: Entity, key: readonly Raw[], revision: bigint): Promise<PastRow | undefined> {
    return this.momentAt(revision).tables.find(entity.primaryKey, key).catch(unknownIfRefused);
  }

  private momentAt(revision: bigint): Moment {
    return entryOf(this.moments, revision, () => {
      const tables = new PastTables(this.today, this.log, revision);
      const collections = new PastCollections(tables, this.today, this.questions);
      return { tables, collections, answers: new PairMap() };
    });
  }

  private async answer(condition: Condition, row: PastRow, moment: Moment): Promise<Answer> {
    switch (condition.kind) {
      case "all":
      case "any": {
        const answers = await Promise.all(condition.parts.map((part) => this.answer(part, row, moment)));
        return condition.kind === "all" ? allHold(answers) : anyHolds(answers);
      }
      case "not":
        return opposite(await this.answer(condition.part, row, moment));
      case "column": {
        const held = row.past[condition.column.index];
        const value = isUnread(held) ? await this.today.largeValue(condition.column, row.key) : held;
        return value === undefined
          ? undefined
          : this.questions.matches(condition.filter, [condition.column], [value]);
      }
      case "related":
        return this.anyRelated(condition, row, moment).catch(unknownIfRefused);
      case "unknown":
        return undefined;
    }
  }

  private async anyRelated(
    { relation, item, link }: RelatedCondition,
    row: PastRow,
    moment: Moment,
  ): Promise<Answer> {
    const ask = (condition: Condition, far: PastRow): Promise<Answer> =>
      moment.answers.entry(condition, far, () => this.answer(condition, far, moment));
    const { foreignKey } = relation;

    if (relation.kind === "parent") {
      const values = foreignKey.linkingColumns.map(({ index }) => row.past[index]);
      if (values.includes(undefined)) return undefined;
      if (values.includes(null) || !meetsWhen(foreignKey, row.past)) return false;
      const parent = await moment.tables.parentOf(row, foreignKey);
      // It was deleted without a record.
      if (!parent) return undefined;
      return isShown(parent.entity, parent.past) && ask(item, parent);
    }

    const { members } = await moment.collections.of(row, relation);
    const answers = await Promise.all(
      members.map(async (member) =>
        allHold(await Promise.all([ask(item, member.item), ask(link, member.carrier)])),
      ),
    );
    const mayLackMembers =
      !row.today && foreignKey.onDelete === "database" && !(await moment.tables.wasDeletedWhole(row));
    return anyHolds(mayLackMembers ? [...answers, undefined] : answers);
  }
}

function anyHolds(answers: readonly Answer[]): Answer {
  return answers.includes(true) || (answers.includes(undefined) ? undefined : false);
}

function allHold(answers: readonly Answer[]): Answer {
  return opposite(anyHolds(answers.map(opposite)));
}

function opposite(answer: Answer): Answer {
  return answer === undefined ? undefined : !answer;
}

/** The past refuses to be read across a gap in history. */
function unknownIfRefused(error: unknown): undefined {
  if (error instanceof RelataError && error.code === "BAD_USER_INPUT") return undefined;
  throw error;
}
