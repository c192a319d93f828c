import { BaseSequencer, type TestSpecification } from "vitest/node";

/** Long to run, yet short to read. With no earlier timings Vitest goes by size, and would end the run on these. */
const LONG = /\/(soak|outbox-chaos)\.test\.ts$/;

/** Starts the long files as the server tests begin. The browser tests, some of which measure time, are then over. */
export class LongFilesFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const sorted = await super.sort(files);
    const first = sorted.findIndex(({ project }) => project.name === "server");
    if (first === -1) return sorted;
    const isLong = ({ moduleId }: TestSpecification): number => Number(LONG.test(moduleId));
    return [...sorted.slice(0, first), ...sorted.slice(first).sort((a, b) => isLong(b) - isLong(a))];
  }
}
