import type { Connection, Statement } from "../../database/connection";
import { Placeholder } from "../../loading/row";
import { requireRead } from "../../loading/unread";
import type { Tuples } from "../../sql/text";
import { selectEqualCandidates, selectEqualValues } from "../../sql/writes/unique-indexes";
import type { Equality, Question } from "../state/equality";

/** Has PostgreSQL say which of the values that were compared so far are equal. */
export async function askEquality(connection: Connection, equality: Equality): Promise<void> {
  await Promise.all(
    equality.takeQuestions().map(async (question) => {
      const rows = await connection.query(statementFor(question));
      question.answer(new Map(rows.map(([n, first]) => [Number(n) - 1, Number(first) - 1])));
    }),
  );
}

function statementFor({ comparer, tuples }: Question): Statement {
  if (!("parts" in comparer)) return selectEqualValues(comparer, tuples as Tuples);
  const candidates = tuples.map((cells) =>
    cells.map((cell, n) => (cell instanceof Placeholder ? null : requireRead(comparer.columns[n], cell))),
  );
  const groups = tuples.map((cells) =>
    cells.map((cell) => (cell instanceof Placeholder ? cell.row.serial : "")).join(),
  );
  return selectEqualCandidates(comparer, candidates, groups);
}
