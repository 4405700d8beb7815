import { isIP } from "node:net";
import { RelataError } from "../../errors/errors";
import { identifiesCallers } from "../auth/authentication";
import type { Config } from "../config";

/**
 * A web page can point its own domain at 127.0.0.1 and then call this server as its own origin.
 * Only the Host header gives that away. It takes a name to do it, so addresses always pass.
 */
export function hostCheck({ auth, allowedHosts }: Config): (header: string | undefined) => void {
  if (allowedHosts === undefined && identifiesCallers(auth)) return () => undefined;
  const patterns = ["localhost", "*.localhost", ...(allowedHosts ?? [])].map(hostName);

  return (header) => {
    if (header === undefined) return;
    const name = hostName(header);
    if (isIP(name) === 0 && !patterns.some((pattern) => matches(pattern, name))) {
      throw new RelataError(
        "FORBIDDEN",
        `This server does not answer to the host name ${JSON.stringify(name)}. Add it to allowedHosts.`,
      );
    }
  };
}

function hostName(host: string): string {
  const withoutPort = host.toLowerCase().replace(/:\d*$/, "");
  return withoutPort.replace(/^\[(.*)\]$/, "$1").replace(/\.$/, "");
}

function matches(pattern: string, name: string): boolean {
  return pattern === "*" || (pattern.startsWith("*.") ? name.endsWith(pattern.slice(1)) : name === pattern);
}
