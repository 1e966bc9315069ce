/**
 * Keeps what clients send from filling the heap. Decoded, a body can take fifty times its size until it is answered. So
 * bodies take turns, middling ones apart from large ones so that they never wait for a file, and memory is looked at
 * before and while they are decoded. Keeps one entry for each body that waits.
 */
import { MemoryGauge, type MemoryLimits } from "./memory.ts";
import { smallBytes } from "./quota.ts";
import { Semaphore } from "./semaphore.ts";

/** A body up to this size needs no turn. */
const tinyBytes = 4096;
/** More than is matched during one commit, so that taking turns costs no speed. */
const middlingCapacity = 4 * 2 ** 20;
/** What a request costs besides its body. */
const requestBytes = 1024;
const bytesPerLook = 64 * 1024;
const mostExpansion = 50;

/** It refuses only when memory is critical. Short of that the backend decides, since events can also free memory. */
export class Decoding {
  private readonly middling = new Semaphore(middlingCapacity);
  private readonly large: Semaphore;
  private readonly memory: MemoryGauge;
  private unseenBytes = 0;

  constructor(limits: MemoryLimits & { readonly maxBodyBytes: number }) {
    this.large = new Semaphore(limits.maxBodyBytes, (bytes) => this.ended(bytes));
    this.memory = new MemoryGauge(limits);
  }

  /** Where a body of this size waits, with its size as its weight. */
  semaphoreFor(bytes: number): Semaphore | undefined {
    if (bytes <= tinyBytes) return undefined;
    return bytes <= smallBytes ? this.middling : this.large;
  }

  /** Before a body is decoded. Throws if memory is too full. */
  admit(bytes: number): void {
    this.unseenBytes += bytes + requestBytes;
    if (this.unseenBytes < bytesPerLook) return;
    this.checkpoint();
    this.unseenBytes = 0;
  }

  /** Between the slices of a body. Throws if memory is too full. */
  readonly checkpoint = (): void => {
    if (this.memory.isCritical) throw this.memory.refusal();
  };

  /** Once a body has been answered. If it may be what filled the heap, the next request is not refused for it. */
  ended(bytes: number): void {
    if (bytes * mostExpansion > this.memory.heapBytes / 20) this.memory.released();
  }
}
