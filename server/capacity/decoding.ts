/**
 * Keeps what clients send from filling the heap. Decoded, a body can take fifty times its size until it is answered. So
 * bodies take turns, middling ones apart from large ones so that they never wait for a file, and the heap is looked at
 * before and while they are decoded. Keeps one entry for each body that waits.
 */
import type { Config } from "../../config/index.ts";
import { HeapGauge } from "./heap.ts";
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

/** It refuses only when the heap is critical. Short of that the backend decides, since events can also free memory. */
export class Decoding {
  private readonly middling = new Semaphore(middlingCapacity);
  private readonly large: Semaphore;
  private readonly heap: HeapGauge;
  private unseenBytes = 0;

  constructor({ maxBodyBytes, maxHeapPercent }: Pick<Config, "maxBodyBytes" | "maxHeapPercent">) {
    this.large = new Semaphore(maxBodyBytes, (bytes) => this.ended(bytes));
    this.heap = new HeapGauge(maxHeapPercent);
  }

  /** Where a body of this size takes its turn, with its size as its weight. */
  semaphoreFor(bytes: number): Semaphore | undefined {
    if (bytes <= tinyBytes) return undefined;
    return bytes <= smallBytes ? this.middling : this.large;
  }

  /** Before a body is decoded. Throws if the heap is too full. */
  admit(bytes: number): void {
    this.unseenBytes += bytes + requestBytes;
    if (this.unseenBytes < bytesPerLook) return;
    this.checkpoint();
    this.unseenBytes = 0;
  }

  /** Between the slices of a body. Throws if the heap is too full. */
  readonly checkpoint = (): void => {
    if (this.heap.isCritical) throw this.heap.refusal();
  };

  /** Once a body has been answered. If it may be what filled the heap, the next request is not refused for it. */
  ended(bytes: number): void {
    if (bytes * mostExpansion > this.heap.heapBytes / 20) this.heap.released();
  }
}
