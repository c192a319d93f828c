/** Ogg is what other Matrix clients record. Chromium has only WebM, and Safari MP4. */
const TYPES = ["audio/ogg;codecs=opus", "audio/webm;codecs=opus", "audio/mp4"];

export interface Recording {
  /** Lets go of the microphone. Every call gives the same audio. */
  stop: () => Promise<Blob>;
}

export async function startRecording(): Promise<Recording> {
  if (!isSecureContext) throw new Error("Recording needs a page that is served over HTTPS.");
  const stream = await navigator.mediaDevices.getUserMedia({ audio: true }).catch((cause: unknown) => {
    throw new Error("There is no microphone, or this page may not use it.", { cause });
  });
  const release = (): void => stream.getTracks().forEach((track) => track.stop());
  try {
    const mimeType = TYPES.find((type) => MediaRecorder.isTypeSupported(type));
    const recorder = new MediaRecorder(stream, { mimeType, audioBitsPerSecond: 32_000 });
    const audio = new Promise<Blob>((resolve) => (recorder.ondataavailable = ({ data }): void => resolve(data)));
    recorder.start();
    const stop = (): Promise<Blob> => {
      recorder.stop();
      release();
      return audio;
    };
    return { stop };
  } catch (error) {
    release();
    throw error;
  }
}
