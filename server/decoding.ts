/**
 * Keeps what clients send from filling the heap. Decoded, a body can take fifty times its size until it is answered. So
 * bodies take turns, middling ones apart from large ones so that they never wait for a file, and the heap is looked at
 * before and while they are decoded. Keeps one entry for each body that waits.
 */
import type { Config } from "../config/index.ts";
import { smallBytes, Turns } from "./capacity.ts";
import { HeapGauge } from "./matchers/heap.ts";

/** A body up to this size needs no turn. */
const tinyBytes = 4096;
/** More than is matched during one commit, so that taking turns costs no speed. */
const middlingCapacity = 4 * 2 ** 20;
/** What a request costs besides its body. */
const requestBytes = 1024;
const bytesPerLook = 64 * 1024;

export class Decoding {
  private readonly middling = new Turns(middlingCapacity);
  private readonly large: Turns;
  private heap: HeapGauge;
  private unseenBytes = 0;
  /** Whether a body was given up since the heap was last found full, which may have emptied it. */
  private dropped = false;

  constructor(private readonly config: Pick<Config, "maxBodyBytes" | "maxHeapPercent">) {
    this.large = new Turns(config.maxBodyBytes);
    this.heap = new HeapGauge(config.maxHeapPercent);
  }

  /** Where a body of this size takes its turn, with its size as its weight. */
  turnsFor(bytes: number): Turns | undefined {
    if (bytes <= tinyBytes) return undefined;
    return bytes <= smallBytes ? this.middling : this.large;
  }

  /** Before a body is decoded. Throws if the heap is too full. */
  admit(bytes: number): void {
    this.unseenBytes += bytes + requestBytes;
    if (this.dropped) this.heap = new HeapGauge(this.config.maxHeapPercent);
    else if (this.unseenBytes < bytesPerLook) return;
    this.dropped = false;
    this.unseenBytes = bytesPerLook;
    if (this.heap.isFull) throw this.heap.refusal();
    this.unseenBytes = 0;
  }

  /** Between the slices of a body. Throws if the heap is too full. */
  readonly checkpoint = (): void => {
    if (!this.heap.isFull) return;
    this.dropped = true;
    throw this.heap.refusal();
  };
}
