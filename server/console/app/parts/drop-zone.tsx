import { useSignal } from "@preact/signals";
import type { VNode } from "preact";
import { useLayoutEffect } from "preact/hooks";
import { formatSize } from "../format.ts";
import { Icon } from "./icon.tsx";

/** The whole window takes a drop, since a near miss would make the browser leave the console for the file. */
export function useDrop(onFile: (file: File) => void): boolean {
  const dragging = useSignal(false);
  useLayoutEffect(() => {
    const leaving = new AbortController();
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      dragging.value = event.type === "dragover";
      const [file] = event.dataTransfer.files;
      if (event.type === "drop" && file !== undefined) onFile(file);
    };
    for (const type of ["dragover", "dragleave", "drop"] as const) {
      addEventListener(type, onDrag, { signal: leaving.signal });
    }
    return () => leaving.abort();
  }, [dragging, onFile]);
  return dragging.value;
}

interface Props {
  readonly prompt: string;
  readonly file: File | undefined;
  /** From `useDrop`. */
  readonly dragging: boolean;
  readonly onFile: (file: File) => void;
}

export function DropZone({ prompt, file, dragging, onFile }: Props): VNode {
  const choose = ({ currentTarget: input }: { currentTarget: HTMLInputElement }): void => {
    if (input.files?.[0] !== undefined) onFile(input.files[0]);
    // Choosing the same file again, after saving it anew, must count as a change.
    input.value = "";
  };
  return (
    <label class={`drop${file ? " filled" : ""}${dragging ? " dragging" : ""}`}>
      <input type="file" onChange={choose} />
      <Icon name="upload" />
      <strong>{file?.name ?? prompt}</strong>
      <span class="muted">{file ? `${formatSize(file.size)} · drop or choose another` : "or choose one"}</span>
    </label>
  );
}

/** Without this check, the upload of a file that has changed fails as if the server were away. */
export async function readable(file: File): Promise<File> {
  try {
    await file.slice(0, 1).arrayBuffer();
    return file;
  } catch (cause) {
    throw new Error(`${file.name} cannot be read. If it has changed or moved, choose it again.`, { cause });
  }
}
