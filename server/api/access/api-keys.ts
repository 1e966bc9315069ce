/**
 * Which scopes a key has. Keeps digests of the keys, and compares a given key with all of them, so that the time taken
 * tells nothing of a key's content, length or place. No refusal repeats a key.
 */
import { hash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Config } from "../../../config/index.ts";
import type { Scope } from "../../../config/kinds.ts";
import type { Backend } from "../../backends/backend.ts";
import { Problem } from "../../errors/problem.ts";
import { isLoopback } from "./loopback.ts";

/** Who a caller is, and what it may do. */
export interface Grant {
  /** `admin` includes the others. */
  readonly scopes: readonly Scope[];
  /** The key's name, if it has one. */
  readonly name: string | undefined;
}

const everything: Grant = { scopes: ["admin"], name: undefined };
const madeKeyName = "api-key";

const digestOf = (key: string): Buffer => hash("sha256", key, "buffer");

export class ApiKeys {
  /** False only on loopback with no key set. */
  readonly required: boolean;
  /** The key that the server made, for want of any other. Known after `start`. */
  madeKey: string | undefined;
  private readonly entries: { digest: Buffer; grant: Grant }[] = [];

  constructor({ host, apiKey, keys }: Pick<Config, "host" | "apiKey" | "keys">) {
    if (apiKey !== undefined) this.add(apiKey, everything);
    for (const { key, scopes, name } of keys) this.add(key, { scopes, name });
    this.required = this.entries.length > 0 || !isLoopback(host);
  }

  async start(store: Pick<Backend, "recall" | "remember">): Promise<void> {
    if (!this.required || this.entries.length > 0) return;
    let key = await store.recall(madeKeyName);
    if (key === undefined) {
      const made = `tw_${randomBytes(24).toString("hex")}`;
      await store.remember(madeKeyName, made);
      // Two nodes of a cluster may each make one at once, and only one is kept.
      key = (await store.recall(madeKeyName)) ?? made;
    }
    this.madeKey = key;
    this.add(key, everything);
  }

  /** Throws 401 unless the key is known or none is needed. */
  grantOf(key: string): Grant {
    if (!this.required) return everything;
    const digest = digestOf(key);
    const grants = this.entries.filter((entry) => timingSafeEqual(entry.digest, digest)).map(({ grant }) => grant);
    if (grants.length === 0) throw new Problem(401, "unauthorized", "The key is not one of this server's.");
    return { scopes: grants.flatMap(({ scopes }) => scopes), name: grants.find(({ name }) => name)?.name };
  }

  grantOfHeader(authorization: string | undefined): Grant {
    if (!this.required) return everything;
    const key = /^bearer +(\S+)$/i.exec(authorization ?? "")?.[1];
    if (key === undefined) throw new Problem(401, "unauthorized", 'Send a key, as "Authorization: Bearer KEY".');
    return this.grantOf(key);
  }

  private add(key: string, grant: Grant): void {
    this.entries.push({ digest: digestOf(key), grant });
  }
}

/** Of several scopes, any one will do. */
export function requireScope({ scopes }: Grant, needed: Scope | readonly Scope[]): void {
  if (scopes.includes("admin")) return;
  const enough = [needed].flat();
  if (enough.some((scope) => scopes.includes(scope))) return;
  throw new Problem(403, "forbidden", `This needs a key with the scope "${enough.join('" or "')}".`);
}
