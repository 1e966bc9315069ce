/** Changing tables. A whole table is compared and encoded while events go on, and only then becomes a job. */
import { finish, type Pausable } from "../../../../runtime/pausable.ts";
import type { TableChange, TableContent } from "../../../../runtime/tables/index.ts";
import { Semaphore } from "../../../capacity/semaphore.ts";
import { finishInSlices } from "../../../capacity/slices.ts";
import type { TableMethods } from "../../backend.ts";
import { tableInUse, tablesTooLarge } from "../../refusals.ts";
import { replaying } from "../refusals.ts";
import type { Service } from "../service.ts";
import type { EncodedChange } from "../tables/table-log.ts";
import { atOnce } from "../writing/task.ts";
import type { WorkingState } from "../writing/working-state.ts";

/** A whole table takes all of this, and runs alone. Small changes take one each, so that they can share a commit. */
const capacity = 4096;

const memoryAdvice = "The table was not changed. Delete a table or a pattern";

export function tableMethods(service: Service): TableMethods {
  const changing = new Semaphore(capacity);

  /** What only removes rows is always let in. */
  function assertRoom(working: WorkingState, change: TableChange): void {
    const { tables } = working.tableLog;
    const growth = tables.growthOf(change);
    if (change.kind === "delete" || (change.kind === "update" && change.rows.every((row) => !row.fields))) return;
    const { maxTableBytes } = service.settings;
    if (tables.bytes + growth > maxTableBytes) working.tableLog.free(working.runtime);
    if (tables.bytes + growth > maxTableBytes) throw tablesTooLarge(tables.bytes + growth, maxTableBytes);
    if (service.isMemoryFull(growth)) throw service.memory.refusal(memoryAdvice);
  }

  function applySmall(working: WorkingState, change: TableChange): void {
    working.tableLog.apply(finish(working.tableLog.encode(change)));
  }

  function* encodeWhole({ tableLog }: WorkingState, name: string, content: TableContent): Pausable<EncodedChange> {
    return yield* tableLog.encode(yield* tableLog.tables.replacement(name, content));
  }

  return {
    tables: async () => service.working.tableLog.tables,

    putTable: (name, content) =>
      changing.run(capacity, async () => {
        service.assertWritable();
        const prepared = service.working;
        const encoded = await finishInSlices(service.withinMemory(encodeWhole(prepared, name, content), memoryAdvice));
        return service.submit((working) => {
          service.assertWritable();
          if (working !== prepared) throw replaying;
          assertRoom(working, encoded.change);
          const created = working.tableLog.tables.get(name) === undefined;
          return atOnce(() => {
            working.tableLog.apply(encoded);
            return { created };
          });
        });
      }),

    changeRow: (name, row) =>
      changing.run(1, () =>
        service.submit((working) => {
          service.assertWritable();
          const change: TableChange = { kind: "update", name, rows: [row] };
          assertRoom(working, change);
          const existed = working.tableLog.tables.existing(name).row(row.key) !== undefined;
          return atOnce(() => {
            if (existed || row.fields) applySmall(working, change);
            return { existed };
          });
        }),
      ),

    /** Is tried even on a full disk, since it makes room. */
    async deleteTable(name) {
      await changing.run(1, () =>
        service.submit((working) => {
          working.tableLog.tables.existing(name);
          const users = working.patterns.all.flatMap(({ pattern }) =>
            pattern.compiled.tables.includes(name) ? pattern.name : [],
          );
          if (users.length > 0) throw tableInUse(name, users.sort());
          return atOnce(() => applySmall(working, { kind: "delete", name }));
        }),
      );
      service.memory.released();
    },
  };
}
