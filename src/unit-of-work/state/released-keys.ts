import type { Verdict } from "../../api/access";
import type { Row } from "../../loading/row";
import type { Raw } from "../../model/column-facts";
import { addTo } from "../../model/maps";
import type { ForeignKey } from "../../model/model";
import type { Visibility } from "../../sql/filters/visibility";

/** What SQL sees with the server's authority: every row, and no link that the last flush left released. */
export class ReleasedKeys implements Visibility {
  private keys = new Map<ForeignKey, Raw[][]>();

  readable(): Verdict {
    return true;
  }

  released(foreignKey: ForeignKey): readonly (readonly Raw[])[] {
    return this.keys.get(foreignKey) ?? [];
  }

  /** `released` as it is now, whatever later flushes do. */
  snapshot(): Visibility["released"] {
    const { keys } = this;
    return (foreignKey) => keys.get(foreignKey) ?? [];
  }

  update(rows: Iterable<Row>): void {
    this.keys = new Map();
    for (const row of rows) {
      for (const foreignKey of row.released ?? []) {
        addTo(this.keys, foreignKey, row.storedValues(row.entity.primaryKey));
      }
    }
  }
}
