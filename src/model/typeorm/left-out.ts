import type { EntityMetadata } from "typeorm";
import type { Declarations } from "./declarations";
import { whyNotServed } from "./inverses";
import { lacksGraphqlField, type Member, nameOfMember } from "./members";
import { whyTreeIsReadOnly } from "./trees";

/** Tells `explain` what a class declares that is not served, or not as TypeORM would serve it. */
export function noteWhatIsLeftOut(declarations: Declarations, metadata: EntityMetadata): void {
  const { notes } = declarations;
  const nameOf = (member: Member): string => `${metadata.name}.${nameOfMember(member)}`;
  for (const column of metadata.columns) {
    const subject = nameOf(column);
    if (column.isVirtualProperty) {
      notes.push({ kind: "skipped", subject, reason: "a @VirtualColumn is not stored", unheeded: true });
    } else if (lacksGraphqlField(column)) {
      notes.push({
        kind: "limited",
        subject,
        reason: "it has no @Field, so it is hidden unless a rule shows it",
      });
    }
  }
  for (const relation of metadata.relations) {
    const reason = whyNotServed(relation);
    if (reason) notes.push({ kind: "skipped", subject: nameOf(relation), reason, unheeded: true });
  }
  const obstacle = whyTreeIsReadOnly(declarations, metadata);
  if (obstacle) {
    const reason = `it is read-only, because ${obstacle}`;
    notes.push({ kind: "limited", subject: metadata.name, reason, unheeded: true });
  }
}
