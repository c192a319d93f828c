/** Shorter texts are not the first sync. */
const LARGE_TEXT = 500_000;

/** The browser tells only of tasks over 50 ms, so each gives 0 if there was none. */
export interface LongTasks {
  /** The longest so far, less the parse of a large JSON text within it. */
  readonly lessParsing: () => number;
  /** The longest that ended after `time`, with nothing taken off. */
  readonly since: (time: number) => number;
}

/** Starts watching the main thread. */
export function watchLongTasks(): LongTasks {
  const tasks: PerformanceEntry[] = [];
  const observer = new PerformanceObserver((list) => tasks.push(...list.getEntries()));
  observer.observe({ type: "longtask" });

  const parses: { start: number; end: number }[] = [];
  const parse = JSON.parse;
  JSON.parse = (text, reviver): unknown => {
    if (!(text?.length > LARGE_TEXT)) return parse(text, reviver);
    const start = performance.now();
    const value: unknown = parse(text, reviver);
    parses.push({ start, end: performance.now() });
    return value;
  };
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is called on a response below.
  const json = Response.prototype.json;
  Response.prototype.json = async function (this: Response): Promise<unknown> {
    const value: unknown = await json.call(this);
    // The browser parses at the start of the task that resolves this.
    if (Number(this.headers.get("content-length")) > LARGE_TEXT) parses.push({ start: 0, end: performance.now() });
    return value;
  };

  const lessParsing = ({ startTime, duration }: PerformanceEntry): number =>
    parses
      // Durations are rounded to whole milliseconds.
      .filter(({ end }) => end > startTime && end <= startTime + duration + 1)
      .reduce((rest, { start, end }) => rest - (end - Math.max(start, startTime)), duration);
  const longest = (length: (task: PerformanceEntry) => number): number => {
    tasks.push(...observer.takeRecords());
    return Math.max(0, ...tasks.map(length));
  };
  return {
    lessParsing: () => longest(lessParsing),
    since: (time) => longest(({ startTime, duration }) => (startTime + duration > time ? duration : 0)),
  };
}
