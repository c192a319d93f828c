import type { Room } from "../../client/handles.js";
import { memoizeWeaklyFor } from "../../client/memoize.js";
import { nextTask } from "../../http/waiting.js";
import { abortSignalOf } from "../../reactive/observe.js";
import { internalsOf, type Store } from "../../reactive/store.js";
import { lazyStore } from "../../stores/context.js";
import type { Member } from "../../stores/member-list.js";

/** Letters that Unicode does not take apart into a base and a mark. */
const BASES = new Map(Object.entries({ ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", ı: "i", ς: "σ" }));
const FOLDS_PER_TASK = 1000;

/** Ends the name in a key. The user ID's localpart follows. */
export const NAME_END = "\n";

/** Members, sorted by user ID, and the text to search for each. It is a class so that no store walks it to freeze it. */
export class MemberIndex {
  constructor(
    readonly members: readonly Member[],
    /** Empty for someone who is neither joined nor invited. */
    readonly keys: readonly string[],
  ) {}
}

/** Lower case without accents, and with one space before each word. */
export function foldWords(text: string): string {
  const lower = text.toLowerCase();
  // Most names need no more, and there can be tens of thousands.
  if (/^[a-z\d]+(?: [a-z\d]+)*$/.test(lower)) return ` ${lower}`;
  const bare = lower
    .normalize("NFKD")
    .replace(/[\p{M}\p{Default_Ignorable_Code_Point}'’]/gu, "")
    .toLowerCase()
    .replace(/[ßæœøłđðıς]/g, (letter) => BASES.get(letter) ?? letter);
  return ` ${bare.replace(/[\p{P}\s]+/gu, " ").trim()}`;
}

/** Follows `members$`, folding only the members that changed. A large room's are folded a few in each task. */
export function memberIndex$(room: Room): Store<MemberIndex> {
  return memoizeWeaklyFor(room, ["member-index", room.id], (runtime) =>
    lazyStore(runtime, new MemberIndex([], []), (writable, subscription) => {
      const signal = abortSignalOf(subscription);
      const progress = internalsOf(room.members$)?.progress;
      let index = writable.store.initial;
      let isUpdating = false;
      const update = async (): Promise<void> => {
        if (isUpdating) return;
        isUpdating = true;
        while (!signal.aborted && index.members !== room.members$.get()) {
          const steps = reindex(index, room.members$.get());
          let step = steps.next();
          for (; !step.done; step = steps.next()) await nextTask();
          index = step.value;
        }
        isUpdating = false;
        const { isLoaded, error } = progress?.get() ?? {};
        if (!signal.aborted) writable.replace(index, isLoaded, error);
      };
      subscription.add(room.members$.subscribe());
      subscription.add(progress?.changes$.subscribe(() => void update().catch(runtime.report)));
    }),
  );
}

/** Pauses after each task's worth of folding. */
function* reindex(before: MemberIndex, members: readonly Member[]): Generator<void, MemberIndex> {
  const keys = new Array<string>(members.length);
  let folds = 0;
  for (let at = 0, old = 0; at < members.length; at++) {
    const member = members[at] as Member;
    let known = before.members[old];
    while (known && known !== member && known.userId < member.userId) known = before.members[++old];
    keys[at] = known === member ? (before.keys[old++] as string) : keyOf(member);
    if (known !== member && ++folds % FOLDS_PER_TASK === 0) yield;
  }
  return new MemberIndex(members, keys);
}

function keyOf({ name, userId, membership }: Member): string {
  if (membership !== "join" && membership !== "invite") return "";
  const localpart = foldWords(userId.slice(1, userId.indexOf(":")));
  // A name may be the user ID, or be followed by it. Everyone on a server would then match the server's name.
  const own = name === userId ? localpart : foldWords(name.replace(userId, ""));
  // Joined, since a string made with + is a tree of its parts, which is slower to search.
  return [own, localpart].join(NAME_END);
}
