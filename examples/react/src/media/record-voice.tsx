import { Mic } from "lucide-react";
import { sendVoiceMessage } from "matrix-stores";
import { useEffect, useState, type ReactNode } from "react";
import { Alert } from "../alert.js";
import { ActionForm } from "../controls/action-form.js";
import { useDialog } from "../controls/dialog.js";
import { clock } from "./clock.js";
import { startRecording, type Recording } from "./recording.js";
import { useSend, type SendButtonProps } from "../composer/use-send.js";

export function RecordVoice({ replyTo }: SendButtonProps): ReactNode {
  const send = useSend(replyTo);
  const showDialog = useDialog();
  const onSend = (audio: Blob): Promise<void> => send((room, options) => sendVoiceMessage(room, audio, options));
  const record = (): void => showDialog("Voice message", <Recorder onSend={onSend} />);
  return (
    <button onClick={record}>
      <Mic size={18} /> Voice message
    </button>
  );
}

/** Records for as long as its dialog is open. Closing that discards the recording. */
function Recorder({ onSend }: { onSend: (audio: Blob) => Promise<void> }): ReactNode {
  const [recording, setRecording] = useState<Recording>();
  const [error, setError] = useState<Error>();
  const [isStopped, setStopped] = useState(false);
  const [seconds, setSeconds] = useState(0);

  useEffect(() => {
    let isOpen = true;
    const starting = startRecording();
    starting.then((started) => isOpen && setRecording(started), setError);
    return () => {
      isOpen = false;
      starting.then(({ stop }) => stop()).catch(() => undefined);
    };
  }, []);
  useEffect(() => {
    if (!recording || isStopped) return;
    const began = Date.now();
    const timer = setInterval(() => setSeconds(Math.floor((Date.now() - began) / 1000)), 250);
    return () => clearInterval(timer);
  }, [recording, isStopped]);

  if (error) return <Alert message={error.message} />;
  if (!recording) return <p role="status">Waiting for the microphone…</p>;
  const send = async ({ stop }: Recording): Promise<void> => {
    setStopped(true);
    const audio = await stop();
    if (audio.size === 0) throw new Error("Nothing was recorded.");
    await onSend(audio);
  };
  return (
    <ActionForm submit="Send" action={() => send(recording)}>
      <p className="recording" data-stopped={isStopped}>
        <span role="status">{isStopped ? "Recorded" : "Recording"}</span>
        <span role="timer" className="clock">
          {clock(seconds * 1000)}
        </span>
      </p>
    </ActionForm>
  );
}
