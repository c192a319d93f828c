import ts from "typescript";

/**
 * Which way values of a type travel. `out`: the library gives them to users, so the new type must fit the old one.
 * `in`: users give them to the library, so the old type must fit the new one. `named`: users only name the type, so it
 * may gain anything. In all three, it may lose no property and no union member.
 */
export type Flow = "in" | "out" | "named";

/** What broke, as a path into the type and a reason. `undefined` if nothing did. */
type Problem = string | undefined;

const { TypeFlags, SignatureKind } = ts;
const NULLISH = TypeFlags.Undefined | TypeFlags.Null | TypeFlags.Void;
const CLASS_OR_INTERFACE = ts.SymbolFlags.Interface | ts.SymbolFlags.Class;
const REVERSED = { in: "out", out: "in", named: "named" } as const;

/**
 * Compares a released type with today's, both from one program. Assignability alone would not do: it lets method
 * parameters narrow and optional properties vanish, and it refuses two copies of a class with private fields. So this
 * walks both types together, and asks the checker about assignability at the leaves.
 */
export class TypeComparer {
  readonly #results = new Map<ts.Type, Map<ts.Type, Partial<Record<Flow, Problem>>>>();
  readonly #program: ts.Program;
  readonly #checker: ts.TypeChecker;
  readonly #handles: readonly string[];

  /** `handles` names the types that users pass in but never build, which may therefore gain required properties. */
  constructor(program: ts.Program, handles: readonly string[]) {
    this.#program = program;
    this.#checker = program.getTypeChecker();
    this.#handles = handles;
  }

  hasSeen(before: ts.Type): boolean {
    return this.#results.has(before);
  }

  compare(before: ts.Type, after: ts.Type, flow: Flow): Problem {
    if (before === after) return undefined;
    const byAfter = this.#results.get(before) ?? new Map<ts.Type, Partial<Record<Flow, Problem>>>();
    const results = byAfter.get(after) ?? {};
    this.#results.set(before, byAfter.set(after, results));
    if (flow in results) return results[flow];
    // A recursive type is assumed to match while it is being compared.
    results[flow] = undefined;
    return (results[flow] = this.#compareAnew(before, after, flow));
  }

  /** A type parameter may not be lost, narrowed, or added without a default. */
  compareTypeParameters(before: readonly ts.Type[] = [], after: readonly ts.Type[] = []): Problem {
    if (after.length < before.length) return " lost a type parameter";
    const constraintOf = (type: ts.Type): ts.Type =>
      this.#checker.getBaseConstraintOfType(type) ?? this.#checker.getUnknownType();
    return firstProblem(after, (now, index) => {
      const old = before[index];
      if (!old) return before.length === 0 || now.getDefault() ? undefined : " gained a required type parameter";
      if (old.getDefault() && !now.getDefault()) return `<${now.symbol.name}> lost its default`;
      return within(`<${now.symbol.name}>`, this.compare(constraintOf(old), constraintOf(now), "in"));
    });
  }

  #compareAnew(before: ts.Type, after: ts.Type, flow: Flow): Problem {
    const both = (flags: ts.TypeFlags): boolean => !!(before.flags & flags && after.flags & flags);
    const name = nameOf(before);
    // Users build an instance of a class only by its constructor, so that is a handle too.
    const isHandle = before.isClass() || this.#handles.includes(name ?? "");
    if (flow === "in" && isHandle && name === nameOf(after))
      return this.#compareEach(this.#argumentsOf(before) ?? [], this.#argumentsOf(after) ?? [], flow);
    if ((before.flags | after.flags) & (TypeFlags.Any | TypeFlags.Unknown))
      return this.#assignable(before, after, flow);
    if (before.isUnion() || after.isUnion()) return this.#compareUnions(before, after, flow);
    if (both(TypeFlags.UniqueESSymbol) && name === nameOf(after)) return undefined;
    if (both(TypeFlags.TypeParameter) && positionOf(before) === positionOf(after)) return undefined;
    // A function that has become generic takes what its constraint allows.
    if (after.isTypeParameter() && !(before.flags & TypeFlags.Instantiable))
      return this.compare(before, after.getConstraint() ?? this.#checker.getUnknownType(), flow);
    const [oldParts, newParts] = [this.#genericPartsOf(before), this.#genericPartsOf(after)];
    if (oldParts && newParts && before.flags === after.flags) return this.#compareEach(oldParts, newParts, flow);
    if (both(TypeFlags.Object | TypeFlags.Intersection)) return this.#compareObjects(before, after, flow);
    return this.#assignable(before, after, flow);
  }

  #assignable(before: ts.Type, after: ts.Type, flow: Flow): Problem {
    const [source, target] = flow === "out" ? [after, before] : [before, after];
    return this.#checker.isTypeAssignableTo(source, target) ? undefined : this.#changed(before, after);
  }

  #changed(before: ts.Type, after: ts.Type): string {
    return ` was ${this.#checker.typeToString(before)}, and is ${this.#checker.typeToString(after)}`;
  }

  #compareEach(before: readonly ts.Type[], after: readonly ts.Type[], flow: Flow): Problem {
    if (before.length !== after.length) return " has another shape";
    return firstProblem(before, (old, index) => this.compare(old, after[index] ?? old, flow));
  }

  /** The operands of a type that cannot be resolved until its type parameters are known, such as `Contents[T]`. */
  #genericPartsOf(type: ts.Type): readonly ts.Type[] | undefined {
    if (type.isIndexType()) return [type.type];
    if (type.isIntersection() && type.types.some(({ flags }) => !(flags & TypeFlags.Object))) return type.types;
    if (type.flags & TypeFlags.Substitution) return [(type as ts.SubstitutionType).baseType];
    if (type.flags & TypeFlags.IndexedAccess) {
      const { objectType, indexType } = type as ts.IndexedAccessType;
      return [objectType, indexType];
    }
    const node = type.getSymbol()?.declarations?.[0];
    const isEmpty = (): boolean => type.getProperties().length + this.#checker.getIndexInfosOfType(type).length === 0;
    // A mapped type over a type parameter has no members yet.
    if (node && ts.isMappedTypeNode(node) && node.type && isEmpty())
      return type.aliasSymbol && this.#isFromDependency(type.aliasSymbol)
        ? type.aliasTypeArguments
        : [this.#checker.getTypeFromTypeNode(node.type)];
    if (!(type.flags & TypeFlags.Conditional)) return undefined;
    const { checkType, extendsType, root } = type as ts.ConditionalType;
    const branches = [root.node.trueType, root.node.falseType].map((node) => this.#checker.getTypeFromTypeNode(node));
    return [checkType, extendsType, ...branches];
  }

  #compareUnions(before: ts.Type, after: ts.Type, flow: Flow): Problem {
    const [olds, news] = [membersOf(before), membersOf(after)];
    const matches = (old: ts.Type, now: ts.Type): boolean => this.compare(old, now, flow) === undefined;
    const lost = olds.find(
      (old) =>
        !news.includes(old) && !(flow === "out" && old.flags & NULLISH) && !news.some((now) => matches(old, now)),
    );
    if (lost) {
      // With one candidate, the reason why it does not match says more than that the member is gone.
      const candidates = news.filter((now) => isObject(now) && nameOf(now) === nameOf(lost));
      const reason = isObject(lost) && candidates.length === 1 && this.compare(lost, candidates[0] ?? lost, flow);
      return reason || ` lost the member ${this.#checker.typeToString(lost)}`;
    }
    if (flow !== "out") return undefined;
    // A list of alternatives may grow, as by a new kind of item or error reason. No other result may widen.
    const extendsList = (now: ts.Type): boolean =>
      olds.filter((old) => (isObject(now) ? isObject(old) : now.isLiteral() && old.flags === now.flags)).length > 1;
    const gained = news.find((now) => !extendsList(now) && !olds.some((old) => matches(old, now)));
    return gained && ` may now be ${this.#checker.typeToString(gained)}`;
  }

  #compareObjects(before: ts.Type, after: ts.Type, flow: Flow): Problem {
    const checker = this.#checker;
    const [oldArguments, newArguments] = [this.#argumentsOf(before), this.#argumentsOf(after)];
    if (oldArguments && newArguments) {
      const [oldTarget, newTarget] = [(before as ts.TypeReference).target, (after as ts.TypeReference).target];
      // As `Promise<T>` and `ReadonlyMap<K, V>` are, a generic type of a dependency is taken to be covariant.
      if (oldTarget === newTarget) return this.#compareEach(oldArguments, newArguments, flow);
      if (checker.isArrayType(before) && checker.isArrayType(after)) {
        const [source, target] = flow === "out" ? [after, before] : [before, after];
        const needsMutable = nameOf(source) === "ReadonlyArray" && nameOf(target) === "Array";
        return needsMutable ? this.#changed(before, after) : this.#compareEach(oldArguments, newArguments, flow);
      }
    }
    const isForeign = (type: ts.Type): boolean =>
      checker.isTupleType(type) ||
      (!!((type.getSymbol()?.flags ?? 0) & CLASS_OR_INTERFACE) && this.#isFromDependency(type.symbol));
    if (isForeign(before) || isForeign(after)) return this.#assignable(before, after, flow);
    return (
      this.#compareProperties(before, after, flow) ??
      this.#compareIndexes(before, after, flow) ??
      this.#compareOverloads(before, after, SignatureKind.Call, flow) ??
      this.#compareOverloads(before, after, SignatureKind.Construct, flow)
    );
  }

  #compareProperties(before: ts.Type, after: ts.Type, flow: Flow): Problem {
    const checker = this.#checker;
    const [olds, news] = [publicPropertiesOf(before), publicPropertiesOf(after)];
    const isRequired = (property?: ts.Symbol): boolean => !!property && !(property.flags & ts.SymbolFlags.Optional);
    const required = flow === "in" && [...news].find(([name, now]) => isRequired(now) && !isRequired(olds.get(name)));
    if (required) return `.${required[0]} is now required`;
    return firstProblem([...olds], ([name, old]) => {
      const now = news.get(name);
      if (!now) return `.${name} is gone`;
      if (flow === "out" && isRequired(old) && !isRequired(now)) return `.${name} is now optional`;
      // Methods that are inherited from a dependency, such as `pipe`, are not ours to change.
      const isSameMethod = old.flags & ts.SymbolFlags.Method && old.valueDeclaration === now.valueDeclaration;
      if (isSameMethod && this.#isFromDependency(old)) return undefined;
      return within(`.${name}`, this.compare(checker.getTypeOfSymbol(old), checker.getTypeOfSymbol(now), flow));
    });
  }

  #compareIndexes(before: ts.Type, after: ts.Type, flow: Flow): Problem {
    return firstProblem(this.#checker.getIndexInfosOfType(before), ({ keyType, type }) => {
      const now = this.#checker.getIndexInfosOfType(after).find((index) => index.keyType === keyType);
      return now ? within("[key]", this.compare(type, now.type, flow)) : " lost its index signature";
    });
  }

  #compareOverloads(before: ts.Type, after: ts.Type, kind: ts.SignatureKind, flow: Flow): Problem {
    const overloads = this.#checker.getSignaturesOfType(after, kind).filter((now) => isPublic(now.declaration));
    const olds = this.#checker.getSignaturesOfType(before, kind).filter((old) => isPublic(old.declaration));
    return firstProblem(olds, (old, index) => {
      if (overloads.length === 0) return " can no longer be called";
      if (flow === "named") return undefined;
      const problems = overloads.map((now) => this.#compareSignatures(old, now, flow));
      return problems.includes(undefined) ? undefined : (problems[index] ?? " lost an overload");
    });
  }

  #compareSignatures(before: ts.Signature, after: ts.Signature, flow: Flow): Problem {
    const checker = this.#checker;
    if (after.parameters.length < before.parameters.length && !after.parameters.some(isRest))
      return "() lost a parameter";
    const isRequired = (parameter?: ts.Symbol): boolean => {
      const node = parameter?.valueDeclaration;
      return !!parameter && !isRest(parameter) && !(node && ts.isParameter(node) && checker.isOptionalParameter(node));
    };
    const required = after.parameters.find((now, index) => isRequired(now) && !isRequired(before.parameters[index]));
    if (flow === "out" && required) return `(${required.name}) is now required`;
    const parameterProblem = firstProblem(before.parameters, ({ name }, index) => {
      const [old, now] = [before.getTypeParameterAtPosition(index), after.getTypeParameterAtPosition(index)];
      return within(`(${name})`, this.compare(old, now, REVERSED[flow]));
    });
    const resultOf = (signature: ts.Signature): ts.Type =>
      checker.getTypePredicateOfSignature(signature)?.type ?? signature.getReturnType();
    // Nobody uses a `void` result.
    const isUnused = (flow === "out" ? before : after).getReturnType().flags & TypeFlags.Void;
    return (
      this.compareTypeParameters(before.typeParameters, after.typeParameters) ??
      parameterProblem ??
      (isUnused ? undefined : within("()", this.compare(resultOf(before), resultOf(after), flow)))
    );
  }

  /** The type arguments of a class, an interface, an array or a tuple, without the implicit `this`. */
  #argumentsOf(type: ts.Type): readonly ts.Type[] | undefined {
    const reference = type as ts.TypeReference;
    if (!(type.flags & TypeFlags.Object && reference.objectFlags & ts.ObjectFlags.Reference)) return undefined;
    return this.#checker.getTypeArguments(reference).slice(0, reference.target.typeParameters?.length ?? 0);
  }

  #isFromDependency({ declarations = [] }: ts.Symbol): boolean {
    return declarations.some((node) => {
      const file = node.getSourceFile();
      return this.#program.isSourceFileDefaultLibrary(file) || this.#program.isSourceFileFromExternalLibrary(file);
    });
  }
}

function firstProblem<T>(items: readonly T[], check: (item: T, index: number) => Problem): Problem {
  for (const [index, item] of items.entries()) {
    const problem = check(item, index);
    if (problem) return problem;
  }
  return undefined;
}

function within(path: string, problem: Problem): Problem {
  return problem && path + problem;
}

function nameOf(type: ts.Type): string | undefined {
  return (type.aliasSymbol ?? type.getSymbol())?.name;
}

function isObject(type: ts.Type): boolean {
  return !!(type.flags & (TypeFlags.Object | TypeFlags.Intersection));
}

function membersOf(type: ts.Type): readonly ts.Type[] {
  return type.isUnion() ? type.types : [type];
}

/** Type parameters are matched by their position and by what declares them, so renaming one is no change. */
function positionOf(parameter: ts.Type): string {
  const node = parameter.getSymbol()?.declarations?.[0];
  if (!node || !ts.isTypeParameterDeclaration(node)) return "this";
  const siblings = (node.parent as ts.SignatureDeclaration).typeParameters;
  return `${ts.isFunctionLike(node.parent)} ${siblings?.indexOf(node)}`;
}

function isRest({ valueDeclaration: node }: ts.Symbol): boolean {
  return !!node && ts.isParameter(node) && !!node.dotDotDotToken;
}

function isPublic(node: ts.Declaration | undefined): boolean {
  return !node || !(ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private);
}

/** By name. The checker's name for a symbol key ends in an ID that differs between the two copies, so that is cut off. */
function publicPropertiesOf(type: ts.Type): Map<string, ts.Symbol> {
  const properties = type.getProperties().filter((one) => !one.name.startsWith("#") && isPublic(one.valueDeclaration));
  return new Map(properties.map((property) => [property.name.replace(/^__@(.*)@\d+$/, "[$1]"), property]));
}
