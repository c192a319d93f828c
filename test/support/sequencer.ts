import { BaseSequencer, type TestSpecification } from "vitest/node";

/**
 * Files that are long to run yet short to read, by the project that they go ahead of. The soak keeps clear of the
 * browser tests, some of which measure time.
 */
const LONG = { examples: /\/start\.test\.ts$/, server: /\/(soak|outbox-chaos)\.test\.ts$/ };

/** With no earlier timings Vitest goes by a file's size, and would end the run with one worker on a long file. */
export class LongFilesFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const sorted = await super.sort(files);
    for (const [name, pattern] of Object.entries(LONG)) {
      const first = sorted.findIndex(({ project }) => project.name === name);
      if (first === -1) continue;
      const isLong = ({ moduleId }: TestSpecification): number => Number(pattern.test(moduleId));
      sorted.push(...sorted.splice(first).sort((a, b) => isLong(b) - isLong(a)));
    }
    return sorted;
  }
}
