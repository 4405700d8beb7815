import { ChildEntity, Column, Entity, PrimaryColumn, TableInheritance } from "typeorm";
import { FieldRule, type FieldRules } from "../../src";
import { buildModel } from "../../src/model/build-model";

const admins = { access: { read: ({ claims }: any) => claims.admin } };
const anyone = { access: { read: () => true } };

/** Each class states these rules for the one column `rate`. */
function modelWith(ofRoot: FieldRules, ofEmployee: FieldRules, ofContractor: FieldRules) {
  @Entity()
  @TableInheritance({ column: { type: "text", name: "type" } })
  class Worker {
    @PrimaryColumn("int") id!: number;
    @FieldRule(ofRoot) @Column("int") rate!: number;
  }
  @ChildEntity()
  class Employee extends Worker {}
  @ChildEntity()
  class Contractor extends Worker {}
  FieldRule(ofEmployee)(Employee.prototype, "rate");
  FieldRule(ofContractor)(Contractor.prototype, "rate");
  return buildModel({ entities: [Worker, Employee, Contractor] });
}

test.each<[FieldRules, FieldRules, FieldRules, string]>([
  [{}, admins, anyone, 'Employee and Contractor state different "access" rules for rate'],
  [admins, {}, anyone, 'Worker and Contractor state different "access"'],
  [admins, { access: { write: () => true } }, {}, 'Worker and Employee state different "access"'],
])("a subtype cannot open a field in the rows of the others: %#", async (root, one, other, message) => {
  await expect(modelWith(root, one, other)).rejects.toThrow(message);
});

test("subtypes that hide a field differently are warned of", async () => {
  const { notes } = await modelWith({ hidden: true }, { hidden: false }, {});
  const warnings = notes.filter(({ kind }) => kind === "warning").map(({ reason }) => reason);
  expect(warnings).toEqual([expect.stringContaining('Worker and Employee state different "hidden" rules')]);
});

test("subtypes may state the same rule", async () => {
  const { entities } = await modelWith({}, admins, { access: { ...admins.access } });
  expect(entities[0].columns.find(({ name }) => name === "rate")?.access?.read).toBe(admins.access.read);
});
