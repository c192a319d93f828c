import type { Room } from "../../client/handles.js";
import type { MessageOptions } from "../../outbox/compose.js";
import { copyContent } from "../../outbox/queue.js";
import type { Content } from "../../protocol/events.js";
import { arrayAt, compact, numberAt, objectAt, stringAt } from "../../protocol/json.js";
import { queueFile } from "./attachments.js";
import { tryDecoding } from "./decoding.js";

export interface VoiceMessage {
  /** In milliseconds, if it is known. */
  readonly duration?: number;
  /** The loudness at even steps, from 0 to 1. It has at most 120 values, and none if the sender gave none. */
  readonly waveform: readonly number[];
}

export interface VoiceMessageOptions extends Pick<MessageOptions, "replyTo" | "thread" | "mentions"> {
  /** In milliseconds. By default it is measured, where the platform can. */
  readonly duration?: number;
  /** Any number of loudness values from 0 to 1. By default they are worked out from the audio, where the platform can. */
  readonly waveform?: ArrayLike<number>;
}

// MSC3245, under the unstable names, which are the ones that other clients read.
const VOICE = "org.matrix.msc3245.voice";
const AUDIO = "org.matrix.msc1767.audio";
const FULL_SCALE = 1024;
const MOST_POINTS = 120;

const NAME = "Voice message";
/** Decoded audio is held whole, at up to a hundred times its file's size. This is about half an hour of speech. */
const LARGEST_DECODED = 8_000_000;
/** The lowest rate that every browser must take. */
const SAMPLE_RATE = 8000;

/** Queues a recording, which other clients show as a voice message. Resolves with the item's key. */
export async function sendVoiceMessage(room: Room, audio: Blob, given: VoiceMessageOptions = {}): Promise<string> {
  if (!(audio instanceof Blob) || !audio.type.startsWith("audio/"))
    throw new TypeError('A voice message must be a Blob whose type is audio, such as "audio/ogg".');
  const options: MessageOptions = copyContent({ ...given, waveform: undefined });
  const known = checked(given);

  return queueFile(room, audio, NAME, options, async (bytes) => {
    const isComplete = known.duration !== undefined && known.waveform !== undefined;
    const { duration, waveform } = { ...(!isComplete && (await analyse(room, bytes))), ...known };
    const points = waveform?.length ? waveform.map((level) => Math.round(level * FULL_SCALE)) : undefined;
    return {
      content: {
        msgtype: "m.audio",
        body: NAME,
        // A recorder adds the codec, and clients compare the type with a list.
        info: compact({ mimetype: bytes.type.split(";")[0], size: bytes.size, duration }),
        [AUDIO]: compact({ duration: duration ?? 0, waveform: points }),
        [VOICE]: {},
      },
    };
  });
}

/** What a message's content says of its recording, or `undefined` if it is no voice message. It never throws. */
export function voiceMessageOf(content: Content): VoiceMessage | undefined {
  const isVoice = [VOICE, "org.matrix.msc2516.voice", "m.voice"].some((key) => objectAt(content, key));
  if (!isVoice || stringAt(content, "msgtype") !== "m.audio") return undefined;
  const details = objectAt(content, AUDIO) ?? objectAt(content, "m.audio");
  const durations = [numberAt(details, "duration"), numberAt(content, "info", "duration")];
  const levels = arrayAt(details, "waveform").map((point) =>
    typeof point === "number" && point > 0 ? Math.min(1, point / FULL_SCALE) : 0,
  );
  return compact({ duration: durations.find((ms) => ms !== undefined && ms > 0), waveform: peaksOf(levels) });
}

function checked({ duration, waveform }: VoiceMessageOptions): Partial<VoiceMessage> {
  if (duration !== undefined && !(Number.isFinite(duration) && duration >= 0 && duration <= Number.MAX_SAFE_INTEGER))
    throw new TypeError("A voice message's duration must be a number of milliseconds.");
  const isLevel = (level: number): boolean => Number.isFinite(level) && level >= 0 && level <= 1;
  if (waveform !== undefined && !(typeof waveform?.length === "number" && Array.from(waveform).every(isLevel)))
    throw new TypeError("A waveform must be a list of numbers from 0 to 1.");
  return compact({ duration: duration && Math.round(duration), waveform: waveform && peaksOf(waveform) });
}

/** Only a page has Web Audio. */
async function analyse(room: Room, audio: Blob): Promise<VoiceMessage | undefined> {
  if (!("OfflineAudioContext" in globalThis) || audio.size > LARGEST_DECODED) return undefined;
  let found: VoiceMessage | undefined;
  await tryDecoding(room, async () => {
    const decoded = await new OfflineAudioContext(1, 1, SAMPLE_RATE).decodeAudioData(await audio.arrayBuffer());
    // A microphone may be on one channel only.
    const channels = Array.from({ length: decoded.numberOfChannels }, (_, n) => peaksOf(decoded.getChannelData(n)));
    const peaks = channels.reduce((all, one) => all.map((peak, index) => Math.max(peak, one[index] ?? 0)));
    // Scaled to its loudest, so that a quiet speaker still has a shape.
    const loudest = Math.max(...peaks) || 1;
    found = { duration: Math.round(decoded.duration * 1000), waveform: peaks.map((peak) => peak / loudest) };
  });
  return found;
}

/** The greatest magnitude in each of at most `MOST_POINTS` even stretches. */
function peaksOf(samples: ArrayLike<number>): number[] {
  const count = Math.min(MOST_POINTS, samples.length);
  const startOf = (stretch: number): number => Math.floor((stretch * samples.length) / count);
  return Array.from({ length: count }, (_, stretch) => {
    let peak = 0;
    for (let i = startOf(stretch), end = startOf(stretch + 1); i < end; i++)
      peak = Math.max(peak, Math.abs(samples[i] ?? 0));
    return peak;
  });
}
