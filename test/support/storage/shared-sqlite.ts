import type { TestProject } from "vitest/node";
import { findNodeWithSqlite, provideSqlite } from "../install/sqlite.js";

declare module "vitest" {
  interface ProvidedContext {
    nodeWithSqlite: string;
  }
}

/** A global setup, so that an install happens once and outside any test's time limit. */
export default async function setup(project: TestProject): Promise<void> {
  const [node] = await Promise.all([findNodeWithSqlite(), provideSqlite()]);
  project.provide("nodeWithSqlite", node);
}
