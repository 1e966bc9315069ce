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

/** What a caller may do. `admin` includes the other scopes. */
export type Grant = readonly Scope[];

const everything: Grant = ["admin"];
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
    for (const { key, scopes } of keys) this.add(key, scopes);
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
    const grant: Scope[] = [];
    for (const entry of this.entries) if (timingSafeEqual(entry.digest, digest)) grant.push(...entry.grant);
    if (grant.length === 0) throw new Problem(401, "unauthorized", "The key is not one of this server's.");
    return grant;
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

export function requireScope(grant: Grant, scope: Scope): void {
  if (grant.includes("admin") || grant.includes(scope)) return;
  throw new Problem(403, "forbidden", `This needs a key with the scope "${scope}".`);
}
