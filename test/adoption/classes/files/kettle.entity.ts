import { Entity, EntitySchema, PrimaryGeneratedColumn } from "typeorm";

export class Appliance {
  @PrimaryGeneratedColumn() id!: number;
}

@Entity()
export class Kettle extends Appliance {}

export const mugs = new EntitySchema({ name: "Mug", columns: { id: { type: Number, primary: true } } });
