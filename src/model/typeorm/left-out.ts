import type { EntityMetadata } from "typeorm";
import type { Note } from "../model";
import { whyNotServed } from "./inverses";
import { lacksGraphqlField, type Member, nameOfMember } from "./members";
import { isTreeKeptByTypeorm } from "./metadata";

/** Tells `explain` what a class declares that is not served, or not as TypeORM would serve it. */
export function noteWhatIsLeftOut(metadata: EntityMetadata, notes: Note[]): void {
  const note = (kind: Note["kind"], reason: string, member?: Member): void => {
    notes.push({
      kind,
      subject: member ? `${metadata.name}.${nameOfMember(member)}` : metadata.name,
      reason,
    });
  };
  for (const column of metadata.columns) {
    if (column.isVirtualProperty) {
      note("skipped", "a @VirtualColumn is not stored", column);
    } else if (lacksGraphqlField(column)) {
      note("limited", "it has no @Field, so it is hidden unless a rule shows it", column);
    }
  }
  for (const relation of metadata.relations) {
    const reason = whyNotServed(relation);
    if (reason) note("skipped", reason, relation);
  }
  if (metadata.listeners.length > 0) {
    note("limited", "TypeORM's listeners, such as @BeforeInsert, do not run; use hooks");
  }
  if (isTreeKeptByTypeorm(metadata)) {
    note(
      "limited",
      `it is read-only, because only TypeORM can keep a ${String(metadata.treeType)} tree right`,
    );
  }
}
