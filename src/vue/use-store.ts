import {
  computed,
  getCurrentInstance,
  hasInjectionContext,
  inject,
  onMounted,
  shallowRef,
  ssrContextKey,
  toValue,
  watch,
  type ComputedRef,
  type MaybeRefOrGetter,
  type Ref,
} from "vue";
import type { Store } from "../index.js";

/** A store's value as a read-only ref, never a deep proxy. Keeps a lazy store loaded until the effect scope ends. */
export function useStore<T>(source: MaybeRefOrGetter<Store<T>>): ComputedRef<T> {
  const store = computed(() => toValue(source));
  const isLive = useIsLive();
  const emitted = shallowRef<{ readonly by: Store<T>; readonly value: T }>();

  // Not `flush: "sync"`: of two arguments that change in one tick, the first alone would name a store nobody asked for.
  watch(
    () => isLive.value && store.value,
    (by, _previous, onCleanup) => {
      if (!by) return;
      const subscription = by.subscribe((value) => (emitted.value = { by, value }));
      onCleanup(() => subscription.unsubscribe());
    },
    { immediate: true },
  );
  return computed(() => {
    if (!isLive.value) return store.value.initial;
    return emitted.value?.by === store.value ? emitted.value.value : store.value.get();
  });
}

/** False on a server, where nothing is ever unmounted, and while hydrating what a server rendered. */
export function useIsLive(): Ref<boolean> {
  const isServer = hasInjectionContext() && inject<unknown>(ssrContextKey, undefined) !== undefined;
  const instance = getCurrentInstance();
  // Only hydration gives a component its element before it is mounted.
  const isHydrating = instance?.vnode.el && !instance.isMounted;
  const isLive = shallowRef(!isServer && !isHydrating);
  if (isHydrating) onMounted(() => (isLive.value = true));
  return isLive;
}
