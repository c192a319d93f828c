// Real files, made by the browser. A test passes `installSamples` to a page, so it uses nothing from outside itself.

export function installSamples() {
  /** Red on the left, and blue or nothing on the right. */
  function paint(canvas: OffscreenCanvas | HTMLCanvasElement, isOpaque = true) {
    const context = canvas.getContext("2d")!;
    context.fillStyle = "#00f";
    if (isOpaque) context.fillRect(0, 0, canvas.width, canvas.height);
    context.fillStyle = "#f00";
    context.fillRect(0, 0, canvas.width / 2, canvas.height);
    return canvas;
  }
  const image = (width: number, height: number, type: string, isOpaque = true) =>
    paint(new OffscreenCanvas(width, height), isOpaque).convertToBlob({ type });

  globalThis.samples = {
    image,
    /** A JPEG of 1600 by 1200, whose EXIF says to turn it a quarter clockwise. That puts the red on top. */
    async turnedPhoto() {
      const jpeg = await image(1600, 1200, "image/jpeg");
      const exif = "ffe10022457869660000" + "4d4d002a00000008" + "0001" + "011200030000000100060000" + "00000000";
      const segment = Uint8Array.from(exif.match(/../g)!, (byte) => parseInt(byte, 16));
      return new File([jpeg.slice(0, 2), segment, jpeg.slice(2)], "photo.jpg", { type: "image/jpeg" });
    },
    /** About half a second at 320 by 180. It is recorded in slices, so the file does not say how long it is. */
    async video() {
      const canvas = paint(Object.assign(document.createElement("canvas"), { width: 320, height: 180 }));
      const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: "video/webm;codecs=vp8" });
      const painting = setInterval(() => paint(canvas), 50);
      const slices: Blob[] = [];
      await new Promise((resolve) => {
        recorder.ondataavailable = ({ data }) => data.size > 0 && slices.push(data) === 5 && recorder.stop();
        recorder.onstop = resolve;
        recorder.start(100);
      });
      clearInterval(painting);
      return new File(slices, "film.webm", { type: "video/webm" });
    },
    /** Two seconds of WAV: one of silence, and one of a quiet tone, on the right channel only. */
    speech() {
      const header =
        "5249464624fa000057415645" + "666d74201000000001000200401f0000007d000004001000" + "6461746100fa0000";
      const tone = Int16Array.from({ length: 32_000 }, (_, n) =>
        n < 16_000 || n % 2 === 0 ? 0 : 4000 * Math.sin(n / 4),
      );
      const bytes = Uint8Array.from(header.match(/../g)!, (byte) => parseInt(byte, 16));
      return new Blob([bytes, tone], { type: "audio/wav" });
    },
  };
}
