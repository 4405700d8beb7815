import {
  ChildEntity,
  Column,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  TableInheritance,
} from "typeorm";
import type { Design } from "./design";

/** The same tables as entity classes, which is what subtypes need. `team_stat` is left to the database. */
export function classesOf({ labelKey }: Design) {
  const nullable = true;

  @Entity("team")
  class Team {
    @PrimaryColumn("int") id!: number;
    @Column("text", { unique: true }) code!: string;
    @Column("int", { default: 0 }) size!: number;
    @Column("int", { default: 0 }) budget!: number;
    @Column("int", { default: 0 }) counted!: number;
    @Column("timestamptz", { nullable }) stamp!: Date;
    @Column("timestamptz", { nullable }) gone!: Date;
    @OneToMany(() => Ticket, "team") tickets!: object[];
    @OneToMany(() => Setting, "team") settings!: object[];
  }

  @Entity("setting")
  class Setting {
    @PrimaryGeneratedColumn() id!: number;
    @Column("text") key!: string;
    @Column("text") value!: string;
    @Column("int", { name: "team_id" }) teamId!: number;
    @ManyToOne(() => Team, "settings", { nullable: false }) @JoinColumn({ name: "team_id" }) team!: object;
  }

  @Entity("label")
  class Label {
    @PrimaryGeneratedColumn() id!: number;
    @Column(labelKey === "citext" ? "citext" : "text", { unique: labelKey !== "lower" }) name!: string;
  }

  @Entity("ticket")
  @TableInheritance({ column: { name: "kind", type: "text" } })
  class Ticket {
    @PrimaryColumn("int") id!: number;
    @Column("text", { nullable }) slug!: string;
    @Column("boolean", { default: false }) main!: boolean;
    @Column("boolean", { default: false }) urgent!: boolean;
    @Column("int", { default: 1 }) qty!: number;
    @Column("int", { nullable }) amount!: number;
    @Column("int", { nullable }) place!: number;
    @Column("timestamptz", { nullable }) stamp!: Date;
    @Column("timestamptz", { nullable }) gone!: Date;
    @Column("int", { name: "team_id", nullable }) teamId!: number;
    @Column("text", { name: "payer_code", nullable }) payerCode!: string;
    @ManyToOne(() => Team, "tickets") @JoinColumn({ name: "team_id" }) team!: object;
    @ManyToOne(() => Team) @JoinColumn({ name: "payer_code", referencedColumnName: "code" }) payer!: object;
    @ManyToMany(() => Label)
    @JoinTable({
      name: "ticket_label",
      joinColumn: { name: "ticket_id" },
      inverseJoinColumn: { name: "label_id" },
    })
    labels!: object[];
  }

  @ChildEntity("Bug")
  class Bug extends Ticket {}

  @ChildEntity("Chore")
  class Chore extends Ticket {}

  return [Team, Setting, Label, Ticket, Bug, Chore];
}
