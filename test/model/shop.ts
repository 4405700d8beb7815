import "reflect-metadata";
import { Field, ObjectType, registerEnumType } from "type-graphql";
import {
  ChildEntity,
  Column,
  CreateDateColumn,
  DataSource,
  DeleteDateColumn,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryColumn,
  PrimaryGeneratedColumn,
  type Relation,
  TableInheritance,
  UpdateDateColumn,
  VersionColumn,
  ViewColumn,
  ViewEntity,
  VirtualColumn,
} from "typeorm";
import { EntityRule, FieldRule, RelationRule } from "../../src/api/decorators";
import { createDatabase } from "../support/scratch-database";

// Entity classes that use most of what TypeORM offers.

export enum Size {
  Small = "s",
  Large = "l",
}
registerEnumType(Size, { name: "Size" });

export enum Level {
  Low,
  High,
}

export class Address {
  @Column({ nullable: true }) city!: string;
  @Column({ nullable: true }) @FieldRule({ name: "postcode" }) zip!: string;
}

@Entity()
@ObjectType("Buyer", { description: "Someone who orders." })
export class Customer {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ unique: true }) @Field({ name: "login", description: "Chosen at sign-up." }) name!: string;
  @Column({ default: "" }) passwordHash!: string;
  @OneToOne(() => Card, (card) => card.customer, { orphanedRowAction: "delete" }) card!: Relation<Card>;
}

@Entity()
export class Card {
  @PrimaryGeneratedColumn("uuid") id!: string;
  @OneToOne(() => Customer, (customer) => customer.card) @JoinColumn() customer!: Relation<Customer>;
}

@Entity()
export class Tag {
  @PrimaryColumn() code!: string;
}

@Entity()
export class Product {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ update: false }) sku!: string;
  @Column("integer", {
    default: 0,
    transformer: { from: (cents: number) => cents / 100, to: (units: number) => Math.round(units * 100) },
  })
  price!: number;
  @Column("simple-array", { nullable: true }) colours!: string[];
  @Column("simple-json", { nullable: true }) extras!: object;
  @Column("enum", { enum: Size, array: true, default: [] }) sizes!: Size[];
  @Column("simple-enum", { enum: Level, default: Level.Low }) level!: Level;
  @Column({ select: false, default: 0 }) margin!: number;
  @Column({ insert: false, default: false }) checked!: boolean;
  @VirtualColumn({ query: () => "SELECT 1" }) score!: number;
  @ManyToMany(() => Tag) @JoinTable() tags!: Tag[];
}

abstract class Stamped {
  @CreateDateColumn({ type: "timestamptz" }) createdAt!: Date;
  @UpdateDateColumn() updatedAt!: Date;
  @VersionColumn() version!: number;
  @Column({ default: "web" }) @FieldRule({ readOnly: true }) source!: string;
}

@Entity("orders")
@EntityRule({ totals: { lineCount: { count: "lines" } } })
export class Order extends Stamped {
  @PrimaryGeneratedColumn() id!: number;
  @Column({ default: 0 }) lineCount!: number;
  @Column(() => Address) address!: Address;
  @ManyToOne(() => Customer, { onDelete: "SET NULL" }) customer!: Relation<Customer>;

  @OneToMany(() => Line, (line) => line.order)
  @RelationRule({
    position: "place",
    beforeAppend({ owner, item, veto }) {
      if (item.text === owner.address.city) {
        veto(`${item.constructor.name} of ${owner.constructor.name} refused.`);
      }
    },
  })
  lines!: Line[];

  @OneToMany(() => Payment, (payment) => payment.order, { orphanedRowAction: "delete" }) payments!: Payment[];
  @OneToMany(() => Gift, (gift) => gift.order) gifts!: Gift[];

  @ManyToMany(() => Product)
  @JoinTable({
    name: "gift",
    joinColumn: { name: "orderId" },
    inverseJoinColumn: { name: "productId" },
    synchronize: false,
  })
  presents!: Product[];
}

@Entity()
export class Line {
  @PrimaryGeneratedColumn() id!: number;
  @Column() text!: string;
  @Column() place!: number;
  @DeleteDateColumn() deletedAt!: Date;
  @ManyToOne(() => Order, (order) => order.lines, { nullable: false, orphanedRowAction: "soft-delete" })
  order!: Relation<Order>;
}

@Entity()
export class Gift {
  @PrimaryColumn() orderId!: number;
  @PrimaryColumn() productId!: number;
  @Column({ default: "" }) message!: string;
  @ManyToOne(() => Order, (order) => order.gifts, { onDelete: "CASCADE" }) order!: Relation<Order>;
  @ManyToOne(() => Product) product!: Relation<Product>;
}

@Entity()
@TableInheritance({ column: { name: "kind", type: "varchar" } })
export abstract class Payment {
  @PrimaryGeneratedColumn() id!: number;
  @ManyToOne(() => Order, (order) => order.payments) order!: Relation<Order>;
}

@ChildEntity("cash")
export class Cash extends Payment {
  @Column() currency!: string;
}

@ChildEntity()
export class Charge extends Payment {
  @ManyToOne(() => Card) card!: Relation<Card>;
}

@ViewEntity({ expression: `SELECT sku, count(*) AS total FROM product GROUP BY sku` })
export class Stock {
  @ViewColumn() sku!: string;
  @ViewColumn() total!: number;
}

export const shop = [Customer, Card, Tag, Product, Order, Line, Gift, Payment, Cash, Charge, Stock];

/** A database whose tables TypeORM itself has made. */
export async function synchronized(entities: any[], options: object = {}) {
  const scratch = await createDatabase();
  const dataSource = new DataSource({
    type: "postgres",
    url: scratch.adminUrl,
    entities,
    synchronize: true,
    ...options,
  });
  await (await dataSource.initialize()).destroy();
  return scratch;
}
