// A server of the soak run. The command line runs no consumer, so this starts one as an application would.
import { appendFileSync } from "node:fs";
import { productFile } from "../harness/product";
import { CONFIG } from "./schema";

/** Declared here because the build is loaded at run time. */
interface Product {
  createServer(config: object): Promise<{
    listen(): Promise<unknown>;
    consume(name: string, handler: (revision: { id: string }) => void): Promise<unknown>;
  }>;
}

async function main(consumedFile: string): Promise<void> {
  const product = (await import(productFile("dist/index.js"))) as Product;
  const server = await product.createServer(CONFIG);
  await server.consume("soak", ({ id }) => appendFileSync(consumedFile, `${id}\n`));
  await server.listen();
}

void main(process.argv[2]);
