import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { breakingChanges, type Version } from "../../../scripts/reference/breaking-changes.js";

// Each fixture is a module, in which «before¦after» marks what changes.

// prettier-ignore
const BREAKS: [what: string, fixture: string, problem: string][] = [
  ["a lost value", "«export ¦»const a = 1; export {}", "a is no longer exported as a value"],
  ["a lost type", "«export ¦»type A = 1; export {}", "A is no longer exported as a type"],
  ["a class exported only as a type", "class A {} export «¦type» { A }", "A is no longer exported as a value"],
  ["a narrowed parameter", "export function f(a: string «| number¦») {}", "f(a) lost the member number"],
  ["a parameter that became required", "export function f(a«?¦»: string | undefined) {}", "f(a) is now required"],
  ["a new required parameter", "export function f(«¦a: string») {}", "f(a) is now required"],
  ["a lost parameter", "export function f(«a?: string¦») {}", "f() lost a parameter"],
  ["a lost overload", "«export declare function f(a: 1): 1;¦» export declare function f(a: 2): 2", "f(a) was 1"],
  ["a result that lost a field", "export declare function f(): Promise<{ a: 1; «b?: 2¦» }[]>", "f().b is gone"],
  ["a result that may be missing", "export declare function f(): string «¦| undefined»", "may now be undefined"],
  ["a result's field that became optional", "export declare const a: { b«¦?»: unknown }", "a.b is now optional"],
  ["a result that became read-only", "export declare function f(): «¦readonly» string[]", "is readonly string[]"],
  ["a narrowed method parameter", "export interface A { m(a: «string¦'a'»): void }", "A.m(a) was string"],
  ["a narrowed method of a handle", "export interface Client { m(a: «string¦'a'»): void } export function f(c: Client) {}", "Client.m(a)"],
  ["a narrowed constructor", "export class A { #a = 1; constructor(a: «unknown¦string») {} }", "A(a) was unknown"],
  ["a member that became private", "export class A { «¦private» a = 1 }", ".a is gone"],
  ["a callback that gets less", "export function f(on: (a: { b: 1; «c: 2¦» }) => void) {}", "f(on)(a).c is gone"],
  ["a callback that must return more", "export function f(on: () => «void¦string») {}", "f(on)() was void"],
  ["a lost union member", "export type A = 'a' | 'b' «| 'c'¦»", 'A lost the member "c"'],
  ["a lost variant", "export type A = { k: 1 } | { k: 2 } «| { k: 3 }¦»", "A lost the member { k: 3; }"],
  ["a variant that lost a field", "export type A = { k: 1; «a?: 1¦» } | { k: 2 }", "A lost the member { k: 1;"],
  ["a lost option", "export function f(o?: { a?: 1; «b?: 2¦» }) {}", "f(o).b is gone"],
  ["a new required option", "export interface AOptions { a?: 1; «¦b: 2» }", "AOptions.b is now required"],
  ["a new required field of an input", "export interface A { a: 1; «¦b: 2» } export function f(a: A): A { return a }", "f(a).b is now required"],
  ["a narrowed constraint", "export function f<T «¦extends string»>(a: T) {}", "f<T> was unknown"],
  ["a generic function's other result", "export declare function f<T, U>(a: T, b: U): «T¦U»", "f() was T"],
  ["a generic type that lost a field", "export interface A<T> { a: T; «b: T[]¦» }", "A.b is gone"],
  ["a new required type parameter", "export type A<T«¦, U»> = { a: T }", "gained a required type parameter"],
  ["a changed conditional type", "export type A<T> = T extends string ? { a: 1; «b: 2¦» } : never", "A.b is gone"],
  ["a changed lookup type", "interface M { a: { «b: 1¦» } } export declare function f<T extends keyof M>(a: T): M[T]", "f().a.b is gone"],
  ["a changed mapped type", "export type A<T> = { [K in keyof T]: «T[K]¦string» }", "A was T[K]"],
  ["a changed symbol key", "declare const s: unique symbol; export interface A { [s]?: «1¦2» }", "A.[s]"],
];

// prettier-ignore
const ADDITIONS: [what: string, fixture: string][] = [
  ["a new export", "export const a = 1; «¦export const b = 2»"],
  ["a wider or optional parameter", "export function f(a«¦?»: string «¦| number, b?: 1») {}"],
  ["a new overload", "«¦export declare function f(a: 1): 1;» export declare function f(a: 2): 2"],
  ["a richer result", "export declare function f(): Promise<{ a«?¦»: 1; «¦b: 2» }>"],
  ["a new or wider option", "export interface AOptions { a?: 1 «¦| 2; b?: 2» } export function f(o: AOptions) {}"],
  ["a new union member", "export type A = { k: 1; «¦a: 1» } | { k: 2 } «¦| { k: 3 }»; export declare const a: A"],
  ["a new method of a handle", "export interface Client { a(): Client; «¦b(): void» } export function f(c: Client) {}"],
  ["a new field of a class", "export class A { «¦b = 1» } export function f(a: A) {}"],
  ["a callback that gets more", "export function f(on: (a: 1«¦, b: 2») => void) {}"],
  ["other private fields", "export class A extends Error { #«a¦b» = 1; private «c¦d» = 1; m(a: A): this { return this } }"],
  ["unique symbols", "export declare const s: unique symbol; export interface A<T> { [s]: T } export function f<T>(a: A<T>) {}"],
  ["a renamed type parameter", "export declare function f<«T¦U» extends { a: 1 }>(a: «T¦U»): «T¦U»['a'] & Partial<«T¦U»>"],
  ["a method that became a property", "export interface A { m«(a: 1): void¦: (a: 1) => void» }"],
];

const fixtures = [...BREAKS, ...ADDITIONS];
const folder = mkdtempSync(join(tmpdir(), "api-compatibility-"));
let problems: string[];

function version(side: "$1" | "$2", extras: Version["manifest"]): Version {
  const source = join(folder, side.slice(1));
  mkdirSync(source);
  const exports = fixtures.map(([what, fixture], index) => {
    writeFileSync(join(source, `${index}.ts`), fixture.replace(/«(.*?)¦(.*?)»/g, side));
    return [what, { types: `./dist/${index}.d.ts` }] as const;
  });
  return { source, manifest: { ...extras, exports: { ...extras.exports, ...Object.fromEntries(exports) } } };
}

const problemsOf = (what: string) => problems.filter((problem) => problem.startsWith(`${what}: `));

// One program for all fixtures, since loading the standard library is most of the time.
beforeAll(() => {
  const before = version("$1", { exports: { "./old": "./old.json" }, scripts: { old: "", kept: "a" } });
  const after = version("$2", { exports: { "./new": "./new.json" }, scripts: { new: "", kept: "b" } });
  problems = breakingChanges(before, after, ["Client"]);
}, 60_000);
afterAll(() => rmSync(folder, { recursive: true }));

test.each(BREAKS)("the check fails for %s", (what, _fixture, problem) => {
  expect(problemsOf(what).join("\n")).toContain(problem);
});

test.each(ADDITIONS)("the check passes %s", (what) => {
  expect(problemsOf(what)).toEqual([]);
});

test("the check fails for a lost script or path in package.json, and passes a new one", () => {
  expect(problemsOf("package.json")).toEqual([
    'package.json: exports["./old"] is gone',
    'package.json: scripts["old"] is gone',
  ]);
});
