/** Says what is going on, and repeats it with the time and `detail` so that a long wait does not look like a hang. */
export async function withProgress<T>(label: string, work: () => Promise<T>, detail?: () => string): Promise<T> {
  const { stderr } = process;
  const startedAt = Date.now();
  const show = (text: string): boolean => stderr.write(stderr.isTTY ? `\r\x1b[K${text}` : `${text}\n`);
  const report = (): void => {
    const seconds = Math.round((Date.now() - startedAt) / 1000);
    show(`${label}... ${detail ? `${detail()}, ` : ""}${seconds} s`);
  };

  show(`${label}...`);
  const timer = setInterval(report, stderr.isTTY ? 500 : 5000);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    if (stderr.isTTY) stderr.write("\n");
  }
}
