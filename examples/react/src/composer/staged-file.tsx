import { FileText, X } from "lucide-react";
import { useEffect, useState, type ReactNode } from "react";
import { IconButton } from "../controls/icon-button.js";

/** A file that will go with the next message. */
export function StagedFile({ file, onRemove }: { file: File; onRemove: () => void }): ReactNode {
  const [preview, setPreview] = useState<string>();
  useEffect(() => {
    if (!/^image\/(png|jpeg|gif|webp|avif)$/.test(file.type)) return setPreview(undefined);
    const url = URL.createObjectURL(file);
    setPreview(url);
    return () => URL.revokeObjectURL(url);
  }, [file]);

  return (
    <div className="file">
      {preview ? <img src={preview} alt="" /> : <FileText size={24} />}
      <span className="excerpt">{file.name}</span>
      <IconButton icon={X} label={`Remove ${file.name}`} onClick={onRemove} />
    </div>
  );
}
