import { RowMeter } from "../../src/database/wire/row-meter";

/** The length of all the values that servers in this process receive from PostgreSQL during `action`. */
export async function bytesReadBy(action: () => Promise<unknown>) {
  const { onRow } = RowMeter.prototype;
  let bytes = 0;
  const spy = jest.spyOn(RowMeter.prototype, "onRow").mockImplementation(function (this: RowMeter, row) {
    for (const value of row) bytes += value?.length ?? 0;
    onRow.call(this, row);
  });
  try {
    await action();
    return bytes;
  } finally {
    spy.mockRestore();
  }
}
